// A failing file system, for LD_PRELOAD. The environment says what goes wrong:
//
//   FAULT_CALL    open, read, write, resize, flush, close, rename, lock or list fails;
//                 `partial` reads only half; `create` and `opened` only go into the log
//   FAULT_PATH    only for files whose path contains this
//   FAULT_NUMBER  only the call with this number, from 1; without it, all
//   FAULT_RANK    only on this rank
//   FAULT_LOG     a file that gets the path of each call that was hit
//
// A flush or close that fails also undoes the last write since the last flush, as a lost write-back
// does. Only that one call is told.

#undef _FORTIFY_SOURCE  // which would define some of these functions itself

#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <string>

namespace {

std::string setting(const char* name) {
  const char* text = std::getenv(name);
  return text == nullptr ? "" : text;
}

std::string link_of(int file) { return "/proc/self/fd/" + std::to_string(file); }

std::string path_of(int file) {
  std::error_code ignored;
  return std::filesystem::read_symlink(link_of(file), ignored);
}

bool is_watched(const std::string& path) {
  const std::string rank = setting("FAULT_RANK");
  return path.find(setting("FAULT_PATH")) != std::string::npos &&
         (rank.empty() || rank == setting("OMPI_COMM_WORLD_RANK") || rank == setting("PMI_RANK"));
}

bool is_chosen(const char* call) { return setting("FAULT_CALL") == call; }

std::recursive_mutex& turn() {
  static std::recursive_mutex mutex;
  return mutex;
}

bool hits(const char* call, const std::string& path) {
  if (!is_chosen(call) || !is_watched(path)) return false;
  const std::scoped_lock lock(turn());
  static int calls = 0;
  const std::string number = setting("FAULT_NUMBER");
  if (!number.empty() && number != std::to_string(++calls)) return false;
  std::ofstream(setting("FAULT_LOG"), std::ios::app) << path << '\n';
  return true;
}

bool hits(const char* call, int file) { return is_chosen(call) && hits(call, path_of(file)); }

int failure(int number) {
  errno = number;
  return -1;
}

/// What the last write has replaced.
struct Unflushed {
  std::string path;
  off_t position = 0;
  std::string bytes;
};

Unflushed& unflushed() {
  static auto* const last = new Unflushed;  // files are still closed after the destructors
  return *last;
}

void remember(int file, std::size_t size, off_t position) {
  if ((!is_chosen("flush") && !is_chosen("close")) || !is_watched(path_of(file))) return;
  const std::scoped_lock lock(turn());
  unflushed() = {path_of(file), position, std::string(size, '\0')};
  std::ifstream(link_of(file))
      .seekg(position)
      .read(unflushed().bytes.data(), static_cast<std::streamsize>(size));
}

/// Whether the write-back of a flush or close fails.
bool loses(const char* call, int file) {
  if (!is_chosen("flush") && !is_chosen("close")) return false;
  const std::scoped_lock lock(turn());
  const bool lost = hits(call, file);
  Unflushed& last = unflushed();
  if (last.path != path_of(file)) return lost;
  if (lost) (std::fstream(link_of(file)).seekp(last.position)) << last.bytes;
  last = {};
  return lost;
}

int open_file(const char* path, int flags, va_list rest) {
  const mode_t mode = (flags & O_CREAT) != 0 ? va_arg(rest, mode_t) : 0;
  if ((flags & O_CREAT) != 0) hits("create", path);
  hits("opened", path);
  if (hits("open", path)) return failure(ESTALE);
  return static_cast<int>(syscall(SYS_openat, AT_FDCWD, path, flags, mode));
}

template <class Function>
Function* real(Function* /*ours*/, const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): those of glibc are reserved
extern "C" {

int open(const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const int file = open_file(path, flags, rest);
  va_end(rest);
  return file;
}
int open64(const char* path, int flags, ...) __attribute__((alias("open")));

ssize_t pread(int file, void* to, size_t size, off_t position) {
  if (hits("read", file)) return failure(EIO);
  return syscall(SYS_pread64, file, to, hits("partial", file) ? (size + 1) / 2 : size, position);
}
ssize_t pread64(int file, void* to, size_t size, off_t position) __attribute__((alias("pread")));

ssize_t read(int file, void* to, size_t size) {
  if (hits("read", file)) return failure(EIO);
  return real(read, "read")(file, to, hits("partial", file) ? (size + 1) / 2 : size);
}

ssize_t pwrite(int file, const void* from, size_t size, off_t position) {
  if (hits("write", file)) return failure(ENOSPC);
  remember(file, size, position);
  return syscall(SYS_pwrite64, file, from, size, position);
}
ssize_t pwrite64(int file, const void* from, size_t size, off_t position)
    __attribute__((alias("pwrite")));

int ftruncate(int file, off_t size) noexcept {
  return hits("resize", file) ? failure(EIO) : real(ftruncate, "ftruncate")(file, size);
}
int ftruncate64(int file, off_t size) noexcept __attribute__((alias("ftruncate")));

int fsync(int file) { return loses("flush", file) ? failure(EIO) : real(fsync, "fsync")(file); }
int fdatasync(int file) __attribute__((alias("fsync")));

int close(int file) {
  const bool written = (fcntl(file, F_GETFL) & O_ACCMODE) != O_RDONLY;
  const bool lost = written && loses("close", file);
  const auto result = static_cast<int>(syscall(SYS_close, file));
  return lost ? failure(EDQUOT) : result;
}

int rename(const char* from, const char* to) noexcept {
  return hits("rename", to) ? failure(EIO) : real(rename, "rename")(from, to);
}

int flock(int file, int operation) noexcept {
  constexpr int as_cray_dvs_answers = 524;
  return hits("lock", file) ? failure(as_cray_dvs_answers) : real(flock, "flock")(file, operation);
}

dirent* readdir(DIR* folder) {
  if (!hits("list", dirfd(folder))) return real(readdir, "readdir")(folder);
  errno = EIO;
  return nullptr;
}
dirent64* readdir64(DIR* folder) { return reinterpret_cast<dirent64*>(readdir(folder)); }
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
