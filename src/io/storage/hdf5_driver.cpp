#include "io/storage/hdf5_driver.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#if H5_VERSION_GE(1, 13, 0)
#include <H5FDdevelop.h>
#endif

#include <algorithm>
#include <cerrno>
#include <memory>

#include "core/sizes.hpp"

namespace tqdeim::io::hdf5 {
namespace {

std::optional<DiskError>& first_disk_error() {
  thread_local std::optional<DiskError> error;
  return error;
}

/// Keeps an error, and returns the status that HDF5 expects for it.
herr_t keep(const fs::path& path, std::error_code code) {
  if (code && !first_disk_error()) first_disk_error() = {path, code};
  return code ? -1 : 0;
}

struct DiskFile : H5FD_t {
  fs::path path;
  Descriptor descriptor;
  int number = -1;  ///< of the descriptor, for HDF5 to point at
  std::pair<dev_t, ino_t> identity;
  Index size = 0;
  haddr_t allocated = 0;  ///< how far HDF5 has laid the file out
};

DiskFile& own(H5FD_t* file) { return *static_cast<DiskFile*>(file); }
const DiskFile& own(const H5FD_t* file) { return *static_cast<const DiskFile*>(file); }

H5FD_t* open_file(const char* name, unsigned flags, hid_t /*access*/, haddr_t /*most*/) {
  auto file = std::make_unique<DiskFile>();
  file->path = name;
  const int mode = (flags & H5F_ACC_RDWR) != 0 ? O_RDWR : O_RDONLY | O_NONBLOCK;
  file->descriptor = Descriptor(::open(name, mode | O_CLOEXEC));
  file->number = file->descriptor.get();
  struct stat status{};
  if (!file->descriptor || fstat(file->number, &status) != 0) {
    // HDF5 tries several folders for the file behind a link.
    if (const std::error_code code = last_error(); !is_about_the_name(code)) keep(name, code);
    return nullptr;
  }
  if (!S_ISREG(status.st_mode)) return nullptr;
  file->identity = {status.st_dev, status.st_ino};
  file->size = status.st_size;
  return file.release();
}

herr_t read_bytes(H5FD_t* base, H5FD_mem_t /*kind*/, hid_t /*transfer*/, haddr_t address,
                  std::size_t count, void* to) {
  const DiskFile& file = own(base);
  const std::span bytes(static_cast<char*>(to), count);
  const auto position = static_cast<Index>(std::min<haddr_t>(address, file.size));
  // HDF5 guesses the length of some structures, and so reads beyond the end.
  const Index stored = std::min(std::ssize(bytes), file.size - position);
  std::ranges::fill(bytes.subspan(stored), 0);
  return keep(file.path, file.descriptor.read(position, bytes.first(stored)));
}

// The next three hide their errors from HDF5, which crashes at exit if it failed to close a file.

herr_t write_bytes(H5FD_t* base, H5FD_mem_t /*kind*/, hid_t /*transfer*/, haddr_t address,
                   std::size_t count, const void* from) {
  DiskFile& file = own(base);
  const auto position = static_cast<Index>(address);
  keep(file.path, file.descriptor.write(position, {static_cast<const char*>(from), count}));
  file.size = std::max(file.size, position + static_cast<Index>(count));
  return 0;
}

herr_t cut_to_size(H5FD_t* base, hid_t /*transfer*/, hbool_t /*closing*/) {
  DiskFile& file = own(base);
  const auto size = static_cast<Index>(file.allocated);
  if (size != file.size && ftruncate(file.number, size) != 0) keep(file.path, last_error());
  file.size = size;
  return 0;
}

herr_t close_file(H5FD_t* base) {
  const std::unique_ptr<DiskFile> file(&own(base));
  const bool written = (fcntl(file->number, F_GETFL) & O_ACCMODE) != O_RDONLY;
  if (written) keep(file->path, file->descriptor.close());
  return 0;
}

/// Only a writer's lock stops us. Cray DVS answers errno 524 here, and others ENOLCK or ENOSYS.
/// What we write ourselves lies out of sight, and needs no lock.
herr_t lock_file(H5FD_t* base, hbool_t to_write) {
  const DiskFile& file = own(base);
  if (to_write || flock(file.number, LOCK_SH | LOCK_NB) == 0 || errno != EWOULDBLOCK) return 0;
  return keep(file.path, last_error());
}

H5FD_class_t driver_class() {
  H5FD_class_t driver{};
#if H5_VERSION_GE(1, 13, 2)
  driver.version = H5FD_CLASS_VERSION;
  driver.value = 461;  // any from 256 to 511, which HDF5 leaves to drivers that are not shared
#endif
  driver.name = "tqdeim";
  driver.maxaddr = unlimited;
  driver.fc_degree = H5F_CLOSE_WEAK;
  driver.open = open_file;
  driver.read = read_bytes;
  driver.write = write_bytes;
  driver.truncate = cut_to_size;
  driver.close = close_file;
  driver.lock = lock_file;
  driver.cmp = [](const H5FD_t* a, const H5FD_t* b) {
    return own(a).identity == own(b).identity ? 0 : own(a).identity < own(b).identity ? -1 : 1;
  };
  driver.query = [](const H5FD_t* /*file*/, unsigned long* features) {
    *features = H5FD_FEAT_AGGREGATE_METADATA | H5FD_FEAT_ACCUMULATE_METADATA |
                H5FD_FEAT_DATA_SIEVE | H5FD_FEAT_AGGREGATE_SMALLDATA |
                H5FD_FEAT_POSIX_COMPAT_HANDLE | H5FD_FEAT_DEFAULT_VFD_COMPATIBLE;
    return 0;
  };
  driver.get_handle = [](H5FD_t* file, hid_t /*access*/, void** handle) {
    *handle = &own(file).number;
    return 0;
  };
  driver.get_eof = [](const H5FD_t* file, H5FD_mem_t /*kind*/) {
    return static_cast<haddr_t>(own(file).size);
  };
  driver.get_eoa = [](const H5FD_t* file, H5FD_mem_t /*kind*/) { return own(file).allocated; };
  driver.set_eoa = [](H5FD_t* file, H5FD_mem_t /*kind*/, haddr_t end) {
    own(file).allocated = end;
    return 0;
  };
  constexpr H5FD_mem_t free_lists[] = H5FD_FLMAP_DICHOTOMY;
  std::ranges::copy(free_lists, std::begin(driver.fl_map));
  return driver;
}

}  // namespace

hid_t checked_driver() {
  // HDF5 owns the identifier, and forgets it if the calling program closes the library.
  static hid_t id = H5I_INVALID_HID;
  if (id < 0) {
    H5FD_class_t driver = driver_class();
    driver.terminate = [] {
      id = H5I_INVALID_HID;
      return 0;
    };
    id = H5FDregister(&driver);
  }
  return id;
}

std::optional<DiskError> take_disk_error() { return std::exchange(first_disk_error(), {}); }

}  // namespace tqdeim::io::hdf5
