#include "io/storage/output_file.hpp"

#include <hdf5_hl.h>
#include <algorithm>
#include <array>
#include <bit>
#include <ctime>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/storage/hdf5.hpp"

namespace tqdeim::io {
namespace {

using hdf5::check;
using hdf5::Id;

Id type_of(const OutputArray& dataset) {
  if (dataset.type == OutputArray::Type::index) return Id(H5Tcopy(H5T_NATIVE_INT64));
  return hdf5::value_type(dataset.type == OutputArray::Type::complex);
}

/// The format of HDF5 1.8 has checksums on its own structures, and every tool reads it.
Id file_access() {
  Id access = hdf5::checked_access();
  check(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  check(H5Pset_alignment(access, 64 * kibibyte, 4 * kibibyte));
  // HDF5 counts its cache in bytes on the disk, and takes some ten times as many in memory. With a
  // dataset for each step, it would let the cache grow to 32 MiB of those.
  H5AC_cache_config_t cache{};
  cache.version = H5AC__CURR_CACHE_CONFIG_VERSION;
  check(H5Pget_mdc_config(access, &cache));
  cache.initial_size = cache.min_size = cache.max_size = 256 * kibibyte;
  check(H5Pset_mdc_config(access, &cache));
  return access;
}

std::string time_now() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%FT%TZ", gmtime_r(&now, &parts))};
}

Index value_bytes(const OutputArray& dataset) {
  return dataset.type == OutputArray::Type::complex ? complex_bytes : real_bytes;
}

/// NetCDF lists names in the order in which they were made, and needs that order to add to a file.
Id file_creation() {
  Id creation(H5Pcreate(H5P_FILE_CREATE));
  check(H5Pset_link_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
  return creation;
}

/// As the NetCDF User's Guide specifies dimensions in HDF5.
void attach_dimensions(hid_t file, const Contents& contents) {
  const auto open = [&](const OutputArray& each) {
    return Id(H5Dopen2(file, each.name.c_str(), H5P_DEFAULT));
  };
  for (const OutputArray& dimension : contents.datasets) {
    if (!dimension.is_dimension) continue;
    const Id scale = open(dimension);
    const std::string bare = fmt::format(
        "This is a netCDF dimension but not a netCDF variable.{:10}", dimension.extent[0]);
    check(H5DSset_scale(scale, (dimension.values != nullptr ? dimension.name : bare).c_str()));
    for (const OutputArray& array : contents.datasets) {
      for (std::size_t axis = 0; axis < array.axis_names.size(); ++axis) {
        if (array.axis_names[axis] == dimension.name)
          check(H5DSattach_scale(open(array), scale, narrow<unsigned>(axis)));
      }
    }
  }
  // NetCDF shows a compound only if its type has a name.
  if (std::ranges::count(contents.datasets, true, &OutputArray::is_dimension) > 0 &&
      std::ranges::count(contents.datasets, OutputArray::Type::complex, &OutputArray::type) > 0)
    check(
        H5Tcommit2(file, "complex", hdf5::value_type(true), H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
}

Id create(hid_t file, const OutputArray& dataset) {
  if (dataset.type == OutputArray::Type::text) {
    return hdf5::write_texts(file, dataset.name, dataset.extent,
                             {static_cast<const std::string*>(dataset.values),
                              static_cast<std::size_t>(product(dataset.extent))});
  }
  const Id type = type_of(dataset);
  Id created =
      hdf5::create_dataset(file, dataset.name, type, dataset.extent, !dataset.is_dimension);
  if (dataset.values != nullptr)
    check(H5Dwrite(created, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, dataset.values));
  return created;
}

double size_of(const Contents& contents) {
  double bytes = 16.0 * kibibyte;
  for (const OutputArray& dataset : contents.datasets)
    bytes += to_double(product(dataset.extent)) * to_double(value_bytes(dataset));
  return bytes;
}

}  // namespace

OutputFile::OutputFile(const Communicator& comm, const Output& output)
    : comm_(comm), path_(output.path), command_(output.command) {
  comm.on_root([&] {
    pending_ = std::make_unique<PendingFile>(path_, output.inputs);
    pending_path_ = pending_->path();
  });
  comm.broadcast(pending_path_);
  std::string shown = path_;
  comm.broadcast(shown);
  path_ = shown;
}

std::vector<Index> OutputFile::lay_out(const Contents& contents) const {
  pending_->require_space(size_of(contents));
  if (contents.as_npy) return lay_out_npy(contents.datasets[0]);
  const char* name_on_disk = pending_path_.c_str();
  Id file(started_ ? H5Fopen(name_on_disk, H5F_ACC_RDWR, file_access())
                   : H5Fcreate(name_on_disk, H5F_ACC_TRUNC, file_creation(), file_access()));
  if (!started_) {
    hdf5::set_attribute(file, "format", "tqdeim " + contents.format);
    hdf5::set_attribute(file, "format_version", format_version);
    hdf5::set_attribute(file, "created_by", "tqdeim " TQDEIM_VERSION);
    hdf5::set_attribute(file, "created", time_now());
    hdf5::set_attribute(file, "ranks", comm_.size());
    if (!command_.empty()) hdf5::set_attribute(file, "command", command_);
  }
  for (const auto& [name, text] : contents.attributes)
    hdf5::set_attribute(file, name.c_str(), text);
  // NetCDF shows the labels of axes as an array of strings, which its classic model cannot save.
  const bool for_netcdf =
      is_among(path_.extension().string(), " .nc .nc4 ") &&
      std::ranges::count(contents.datasets, true, &OutputArray::is_dimension) > 0;
  std::vector<Index> starts;
  for (const OutputArray& dataset : contents.datasets) {
    const Id created = create(file, dataset);
    starts.push_back(static_cast<Index>(H5Dget_offset(created)));
    if (!dataset.axis_names.empty() && !for_netcdf)
      hdf5::set_axis_names(created, dataset.axis_names);
    for (const auto& [name, text] : dataset.attributes)
      hdf5::set_attribute(created, name.c_str(), text);
  }
  attach_dimensions(file, contents);
  check(H5Fclose(file.release()));
  return starts;
}

// Version 1.0 of NumPy's format: a signature, the length of the header, and the header, padded.
std::vector<Index> OutputFile::lay_out_npy(const OutputArray& array) const {
  std::string header =
      fmt::format("{{'descr': '{}{}', 'fortran_order': False, 'shape': ({},)}}",
                  std::endian::native == std::endian::little ? '<' : '>',
                  array.type == OutputArray::Type::complex ? "c16" : "f8", join(array.extent));
  constexpr Index before = 10;
  const Index start = round_up(before + std::ssize(header) + 1, 64);
  header.resize(start - before - 1, ' ');
  const std::string length{static_cast<char>((start - before) % 256),
                           static_cast<char>((start - before) / 256)};
  pending_->write(std::string("\x93NUMPY\1") + '\0' + length + header + "\n");
  const Index bytes = product(array.extent) * value_bytes(array);
  if (array.values != nullptr) {
    pending_->write({static_cast<const char*>(array.values), static_cast<std::size_t>(bytes)},
                    start);
  } else {
    // The last byte gives the file its size.
    const char zero = 0;
    pending_->write({&zero, 1}, start + bytes - 1);
  }
  pending_->flush();
  return {start};
}

void OutputFile::write_text(const std::function<std::string()>& text) {
  comm_.on_root([&] {
    pending_->write(text());
    pending_->commit();
  });
}

void OutputFile::write_ahead(const Contents& contents, const std::function<void()>& fill) {
  std::vector<Index> starts;
  comm_.on_root([&] { hdf5::writing(path_, [&] { starts = lay_out(contents); }); });
  started_ = true;
  if (!fill) return;
  comm_.broadcast(starts);
  for (std::size_t i = 0; i < std::min(starts.size(), contents.datasets.size()); ++i) {
    const OutputArray& dataset = contents.datasets[i];
    places_[dataset.name] = {starts[i], value_bytes(dataset), dataset.extent};
  }
  shared_.emplace(comm_, pending_path_, path_);
  try {
    fill();
  } catch (const Error& error) {
    if (is_on_all_ranks(error)) shared_->abandon();
    throw;
  }
  shared_->close();
}

void OutputFile::write(const Contents& contents, const std::function<void()>& fill) {
  write_ahead(contents, fill);
  comm_.on_root([&] { pending_->commit(); });
}

void OutputFile::put(const std::string& dataset, const Box& box, const void* values) {
  const Place& place = places_.at(dataset);
  if (volume(box) == 0) return;
  // A run is as many of the last axes as lie together in the file.
  Extent run(box.size(), 1);
  for (Index axis = std::ssize(box) - 1; axis >= 0; --axis) {
    run[axis] = box[axis].size();
    if (run[axis] < place.extent[axis]) break;
  }
  const Box whole = whole_box(place.extent);
  const Extent strides = strides_of(place.extent);
  const auto length = static_cast<std::size_t>(product(run) * place.value_bytes);
  const auto* bytes = static_cast<const char*>(values);
  for_each_slab(box, run, Extent(box.size(), 1), [&](const Box& part) {
    shared_->write(place.start + offset_in(whole, part, strides) * place.value_bytes,
                   {bytes, length});
    bytes += length;
  });
  // The pages of scattered runs will be written again, by the runs between them.
  if (product(run) == volume(box)) shared_->finished(volume(box) * place.value_bytes);
}

void OutputFile::put_rows(const std::string& dataset, Index axes, Range rows, const void* values) {
  const Place& place = places_.at(dataset);
  const Index row_bytes = product(std::span(place.extent).subspan(axes)) * place.value_bytes;
  shared_->write(
      place.start + rows.begin * row_bytes,
      {static_cast<const char*>(values), static_cast<std::size_t>(rows.size() * row_bytes)});
  shared_->finished(rows.size() * row_bytes);
}

}  // namespace tqdeim::io
