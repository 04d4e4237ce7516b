#include "io/storage/output_file.hpp"

#include <algorithm>
#include <array>
#include <ctime>
#include <nlohmann/json.hpp>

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
  return access;
}

std::string time_now() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%FT%TZ", gmtime_r(&now, &parts))};
}

/// Whether a name stays the same both as a link of HDF5 and in JSON.
bool can_be_stored(const std::string& name) {
  using Json = nlohmann::json;
  return name.find_first_of("/\0", 0, 2) == std::string::npos &&
         Json::parse(Json(name).dump(-1, ' ', false, Json::error_handler_t::ignore)) == name;
}

Index value_bytes(const OutputArray& dataset) {
  return dataset.type == OutputArray::Type::complex ? complex_bytes : real_bytes;
}

double size_of(const Contents& contents) {
  double bytes = 16.0 * kibibyte;
  for (const OutputArray& dataset : contents.datasets)
    bytes += to_double(product(dataset.extent)) * to_double(value_bytes(dataset));
  return bytes;
}

}  // namespace

std::vector<std::string> Contents::add_grid(const Grid& grid) {
  std::vector<std::string> names;
  for (const GridAxis& axis : grid) {
    std::string name = axis.name;
    const bool reserved = name.empty() || name == "." || name == "sample" || name == "time";
    if (reserved || !can_be_stored(name) || std::ranges::count(names, name) > 0)
      name = fmt::format("axis{}", names.size());
    while (std::ranges::count(names, name) > 0) name += "_";
    names.push_back(name);
    if (axis.coordinates.empty()) continue;
    datasets.push_back(
        {"coordinates/" + name, OutputArray::Type::real, {axis.size}, {}, axis.coordinates.data()});
  }
  return names;
}

OutputFile::OutputFile(const Communicator& comm, const Output& output)
    : comm_(comm), path_(output.path), command_(output.command) {
  comm.on_root([&] {
    pending_ = std::make_unique<PendingFile>(path_, output.inputs);
    pending_path_ = pending_->path();
  });
  comm.broadcast(pending_path_);
}

std::vector<Index> OutputFile::lay_out(const Contents& contents) const {
  pending_->require_space(size_of(contents));
  const char* name_on_disk = pending_path_.c_str();
  Id file(started_ ? H5Fopen(name_on_disk, H5F_ACC_RDWR, file_access())
                   : H5Fcreate(name_on_disk, H5F_ACC_TRUNC, H5P_DEFAULT, file_access()));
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
  std::vector<Index> starts;
  for (const OutputArray& dataset : contents.datasets) {
    const Id type = type_of(dataset);
    const Id created = hdf5::create_dataset(file, dataset.name, type, dataset.extent);
    starts.push_back(static_cast<Index>(H5Dget_offset(created)));
    if (!dataset.axis_names.empty()) hdf5::set_axis_names(created, dataset.axis_names);
    for (const auto& [name, text] : dataset.attributes)
      hdf5::set_attribute(created, name.c_str(), text);
    if (dataset.values != nullptr)
      check(H5Dwrite(created, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, dataset.values));
  }
  check(H5Fclose(file.release()));
  return starts;
}

void OutputFile::write_ahead(const Contents& contents, const std::function<void()>& fill) {
  std::vector<Index> starts;
  comm_.on_root([&] { hdf5::writing(path_, [&] { starts = lay_out(contents); }); });
  started_ = true;
  if (!fill) return;
  comm_.broadcast(starts);
  for (std::size_t i = 0; i < starts.size(); ++i) {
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
