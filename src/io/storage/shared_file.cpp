#include "io/storage/shared_file.hpp"

#include <fcntl.h>

#include <cerrno>

#include "core/sizes.hpp"
#include "io/storage/hdf5.hpp"

#if H5_VERSION_GE(1, 13, 0)
#include <H5FDdevelop.h>
#endif

namespace tqdeim::io {
namespace {

/// Whether MPI-IO can take this name: ROMIO reads what precedes a colon as a file system, and
/// OpenMPI 4.1 overruns a buffer with a long one.
bool suits_mpi_io(const fs::path& path) {
  return path.native().size() < 200 && path.native().find(':') == std::string::npos;
}

}  // namespace

SharedFile::SharedFile(Communicator comm, fs::path path, fs::path shown)
    : comm_(std::move(comm)), shown_(std::move(shown)) {
  const auto reach = [&](const fs::path& name, int flags) {
    Descriptor descriptor(open(name.c_str(), flags | O_CLOEXEC));
    if (descriptor) return descriptor;
    if (errno != ENOENT) check_written(shown_, last_error());
    throw Error(Error::Code::disk, shown_.string(), "some ranks cannot reach its folder",
                "write to a file system that all nodes share");
  };
  comm_.agree([&] {
    witness_ = reach(path, O_WRONLY);
    uncache_share(shown_, comm_.size(), comm_.rank());
    pages_ = HugeFilePages(path);
    if (suits_mpi_io(path)) return;
    folder_ = reach(path.parent_path(), O_RDONLY | O_DIRECTORY);
    path = fs::path("/proc/self/fd") / std::to_string(folder_.get()) / path.filename();
  });
  // Not agreed on: if this fails on one rank alone, the others may still be inside it.
  hdf5::writing(shown_, [&] {
    const hdf5::Id access(H5Pcreate(H5P_FILE_ACCESS));
    hdf5::check(H5Pset_fapl_mpio(access, comm_.handle(), MPI_INFO_NULL));
    file_ = H5FDopen(path.c_str(), H5F_ACC_RDWR, access, HADDR_UNDEF);
    if (file_ == nullptr) throw hdf5::Failure();
    hdf5::check(H5FDset_eoa(file_, H5FD_MEM_DRAW, H5FDget_eof(file_, H5FD_MEM_DRAW)));
  });
}

void SharedFile::write(Index position, std::span<const char> bytes) {
  hdf5::writing(shown_, [&] {
    for_each_piece({0, std::ssize(bytes)}, transfer_limit(), [&](Range piece) {
      pages_.prepare({position + piece.begin, position + piece.end});
      hdf5::check(H5FDwrite(file_, H5FD_MEM_DRAW, H5P_DEFAULT, position + piece.begin, piece.size(),
                            &bytes[piece.begin]));
    });
  });
}

void SharedFile::finished(Index bytes) {
  unflushed_ += bytes;
  const bool busy =
      flushing_.valid() && flushing_.wait_for(std::chrono::seconds(0)) != std::future_status::ready;
  if (unflushed_ < 4 * mebibyte || busy) return;
  unflushed_ = 0;
  if (flushing_.valid()) check_written(shown_, flushing_.get());
  flushing_ = std::async(std::launch::async, &Descriptor::flush, &witness_);
}

void SharedFile::close() {
  // We flush first, since OpenMPI's own MPI-IO drops the result of closing.
  std::error_code error = flushing_.valid() ? flushing_.get() : std::error_code();
  if (!error) error = witness_.flush();
  if (!error) error = witness_.close();
  const hdf5::Quiet quiet;
  const herr_t closed = H5FDclose(std::exchange(file_, nullptr));
  comm_.agree([&] {
    check_written(shown_, error);
    hdf5::writing(shown_, [&] { hdf5::check(closed); });
  });
}

void SharedFile::abandon() {
  const hdf5::Quiet quiet;
  H5FDclose(std::exchange(file_, nullptr));
}

}  // namespace tqdeim::io
