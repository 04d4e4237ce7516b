#include "io/output_file.hpp"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <future>
#include <map>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/hdf5.hpp"

namespace tqdeim::io {
namespace {

using hdf5::check;
using hdf5::Id;

Id type_of(const Dataset& dataset) {
  if (dataset.type == Dataset::Type::index) return Id(H5Tcopy(H5T_NATIVE_INT64));
  return hdf5::value_type(dataset.type == Dataset::Type::complex);
}

/// The format of HDF5 1.8 has checksums on its own structures, and every tool reads it.
Id file_access() {
  Id access = hdf5::checked_access();
  check(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  check(H5Pset_alignment(access, 64 * kibibyte, 4 * kibibyte));
  return access;
}

/// Whether MPI-IO can take this name: ROMIO reads what precedes a colon as a file system, and
/// OpenMPI 4.1 overruns a buffer with a long one.
bool suits_mpi_io(const fs::path& path) {
  return path.native().size() < 200 && path.native().find(':') == std::string::npos;
}

std::string time_now() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%FT%TZ", gmtime_r(&now, &parts))};
}

double size_of(const Contents& contents) {
  double bytes = 16.0 * kibibyte;
  for (const Dataset& dataset : contents.datasets) {
    bytes += real(product(dataset.extent)) *
             (dataset.type == Dataset::Type::complex ? complex_bytes : real_bytes);
  }
  return bytes;
}

}  // namespace

struct OutputFile::Open {
  struct Entry {
    Id dataset;
    Id type;
    Extent extent;
  };
  Descriptor folder;
  /// The same file, to be told of every write of this node that is lost. OpenMPI's own MPI-IO
  /// drops the result of closing.
  Descriptor plain;
  std::future<std::error_code> flushing;
  Index unflushed = 0;
  Id file;
  std::map<std::string, Entry> entries;
};

std::vector<std::string> Contents::add_grid(const Grid& grid) {
  std::vector<std::string> names;
  for (const GridAxis& axis : grid) {
    std::string name = axis.name;
    const bool reserved =
        name == "." || name == "sample" || name == "time" || name.find('/') != std::string::npos;
    if (name.empty() || reserved || std::ranges::count(names, name) > 0)
      name = fmt::format("axis{}", names.size());
    names.push_back(name);
    if (axis.coordinates.empty()) continue;
    datasets.push_back(
        {"coordinates/" + name, Dataset::Type::real, {axis.size}, {}, axis.coordinates.data()});
  }
  return names;
}

OutputFile::OutputFile(const Communicator& comm, const fs::path& path,
                       std::span<const fs::path> inputs, std::string command)
    : comm_(comm), path_(path), command_(std::move(command)) {
  comm.on_root([&] {
    pending_ = std::make_unique<PendingFile>(path, inputs);
    pending_path_ = pending_->path();
  });
  comm.broadcast(pending_path_);
}

OutputFile::~OutputFile() {
  // Closing is collective, and after a failure of this rank alone the others would never join.
  if (open_) open_->file.release();
}

void OutputFile::lay_out(const Contents& contents) const {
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
  for (const Dataset& dataset : contents.datasets) {
    const Id type = type_of(dataset);
    const Id created = hdf5::create_dataset(file, dataset.name, type, dataset.extent);
    if (!dataset.axis_names.empty()) hdf5::set_axis_names(created, dataset.axis_names);
    for (const auto& [name, text] : dataset.attributes)
      hdf5::set_attribute(created, name.c_str(), text);
    if (dataset.values != nullptr)
      hdf5::write_box(created, type, whole_box(dataset.extent), dataset.values);
  }
  check(H5Fclose(file.release()));
}

void OutputFile::open() {
  open_ = std::make_unique<Open>();
  fs::path name = pending_path_;
  comm_.agree([&] {
    const auto reach = [&](const fs::path& path, int flags) {
      Descriptor descriptor(::open(path.c_str(), flags | O_CLOEXEC));
      if (descriptor) return descriptor;
      if (errno != ENOENT) check_written(path_, last_error());
      fail(path_.string(), "some ranks cannot reach its folder",
           "write to a file system that all nodes share");
    };
    open_->plain = reach(name, O_WRONLY);
    if (suits_mpi_io(name)) return;
    open_->folder = reach(name.parent_path(), O_RDONLY | O_DIRECTORY);
    name = fs::path("/proc/self/fd") / std::to_string(open_->folder.get()) / name.filename();
  });
  hdf5::writing(path_, [&] {
    const Id access = file_access();
    check(H5Pset_fapl_mpio(access, comm_.handle(), MPI_INFO_NULL));
    open_->file = Id(H5Fopen(name.c_str(), H5F_ACC_RDWR, access));
  });
}

void OutputFile::open_datasets() {
  for (const Dataset& dataset : to_fill_) {
    open_->entries[dataset.name] = {Id(H5Dopen2(open_->file, dataset.name.c_str(), H5P_DEFAULT)),
                                    type_of(dataset), dataset.extent};
  }
}

void OutputFile::flush() {
  if (open_->flushing.valid()) check_written(path_, open_->flushing.get());
  check_written(path_, open_->plain.flush());
  check_written(path_, open_->plain.close());
}

void OutputFile::close() {
  open_->entries.clear();
  hdf5::writing(path_, [&] { check(H5Fclose(open_->file.release())); });
}

void OutputFile::write_ahead(const Contents& contents, const std::function<void()>& fill) {
  const hdf5::Quiet quiet;
  comm_.on_root([&] { hdf5::writing(path_, [&] { lay_out(contents); }); });
  started_ = true;
  if (!fill) return;
  std::ranges::copy_if(contents.datasets, std::back_inserter(to_fill_),
                       [](const Dataset& dataset) { return dataset.values == nullptr; });
  open();
  try {
    comm_.agree([&] { hdf5::writing(path_, [&] { open_datasets(); }); });
    fill();
    // Before MPI-IO closes the file, so that it has nothing left to lose.
    comm_.agree([&] { flush(); });
  } catch (const Error& error) {
    if (is_on_all_ranks(error)) {
      open_->entries.clear();
      open_->file = Id();
    }
    throw;
  }
  comm_.agree([&] { close(); });
}

void OutputFile::write(const Contents& contents, const std::function<void()>& fill) {
  write_ahead(contents, fill);
  comm_.on_root([&] { pending_->commit(); });
}

void OutputFile::put(const std::string& dataset, const Box& box, const void* values) {
  const Open::Entry& entry = open_->entries.at(dataset);
  hdf5::writing(path_, [&] { hdf5::write_box(entry.dataset, entry.type, box, values); });
  // The disk starts on what is finished while we compute the rest, so the final flush is short.
  if (is_one_run(box, entry.extent))
    open_->unflushed += volume(box) * static_cast<Index>(H5Tget_size(entry.type));
  std::future<std::error_code>& flushing = open_->flushing;
  if (open_->unflushed < 4 * mebibyte ||
      (flushing.valid() && flushing.wait_for(std::chrono::seconds(0)) != std::future_status::ready))
    return;
  open_->unflushed = 0;
  if (flushing.valid()) check_written(path_, flushing.get());
  flushing = std::async(std::launch::async, &Descriptor::flush, &open_->plain);
}

void OutputFile::put_rows(const std::string& dataset, Index axes, Range rows, const void* values) {
  const Open::Entry& entry = open_->entries.at(dataset);
  const Index width = product(std::span(entry.extent).subspan(axes));
  const auto* bytes = static_cast<const char*>(values);
  for (const Box& box : boxes_of({rows.begin * width, rows.end * width}, entry.extent)) {
    put(dataset, box, bytes);
    bytes += volume(box) * H5Tget_size(entry.type);
  }
}

}  // namespace tqdeim::io
