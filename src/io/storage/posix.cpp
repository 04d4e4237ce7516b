#include "io/storage/posix.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <ios>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

/// Calls `transfer`, which is pread or pwrite, until it has done all of `bytes`.
template <class Byte, class Transfer>
std::error_code transfer_all(int file, Index position, std::span<Byte> bytes,
                             const Transfer& transfer) {
  while (!bytes.empty()) {
    const ssize_t count = transfer(file, bytes.data(), bytes.size(), position);
    if (count == 0) return std::io_errc::stream;
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return last_error();
    bytes = bytes.subspan(count);
    position += count;
  }
  return {};
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

std::error_code Descriptor::read(Index position, std::span<char> bytes) const {
  return transfer_all(number_, position, bytes, pread);
}

std::error_code Descriptor::write(Index position, std::span<const char> bytes) const {
  return transfer_all(number_, position, bytes, pwrite);
}

std::error_code Descriptor::flush() const {
  while (fdatasync(number_) != 0) {
    // These say that the file system has no such call.
    if (errno == EINVAL || errno == ENOSYS || errno == ENOTSUP) break;
    if (errno != EINTR) return last_error();
  }
  return {};
}

std::error_code Descriptor::close() noexcept {
  if (number_ < 0 || ::close(std::exchange(number_, -1)) == 0 || errno == EINTR) return {};
  return last_error();
}

std::error_code last_error() { return {errno, std::generic_category()}; }

bool is_about_the_name(std::error_code error) {
  constexpr std::array numbers{ENOENT, ENOTDIR,      EISDIR, ELOOP, EACCES,
                               EPERM,  ENAMETOOLONG, EROFS,  ENXIO, EINVAL};
  return std::ranges::any_of(numbers,
                             [&](int number) { return error == static_cast<std::errc>(number); });
}

void check_read(const fs::path& path, std::error_code error) {
  if (!error) return;
  if (error == std::io_errc::stream) refuse_damaged(path, "it is cut short");
  const std::string cause = lower_case(error.message());
  if (is_about_the_name(error))
    refuse(path.string(), cause, "check the path, and that every node can read it");
  throw Error(Error::Code::disk, path.string(), fmt::format("it cannot be read ({})", cause),
              "check the file system, and run again");
}

void check_written(const fs::path& path, std::error_code error) {
  if (!error) return;
  throw Error(Error::Code::disk, path.string(),
              fmt::format("it cannot be written ({})", lower_case(error.message())),
              "check the file system, its free space and your quota");
}

void refuse_damaged(const fs::path& path, std::string_view cause) {
  throw Error(Error::Code::damaged_file, path.string(), cause, "copy or write the file again");
}

void refuse_changed(const fs::path& path) { refuse_damaged(path, "it changed while it was read"); }

bool is_there(const fs::path& path) {
  std::error_code error;
  const bool found = fs::exists(path, error);
  if (!is_about_the_name(error)) check_read(path, error);
  return found;
}

std::string ByteSource::peek(Index position, Index count) {
  std::string bytes(std::clamp<Index>(size() - position, 0, count), '\0');
  read(position, bytes);
  return bytes;
}

// O_NONBLOCK keeps a pipe without a writer from stopping us before we can refuse it.
InputFile::InputFile(fs::path path)
    : path_(std::move(path)), file_(open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
  struct stat status{};
  if (!file_ || fstat(file_.get(), &status) != 0) check_read(path_, last_error());
  if (!S_ISREG(status.st_mode)) {
    refuse(path_.string(), S_ISDIR(status.st_mode) ? "it is a folder" : "it is not a regular file",
           "name a file");
  }
  size_ = status.st_size;
}

void InputFile::read(Index position, std::span<char> bytes) {
  check_read(path_, file_.read(position, bytes));
}

Index number_in_bytes(std::string_view bytes, bool big_endian) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    value = value << 8U | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return static_cast<Index>(std::min<std::uint64_t>(value, unlimited));
}

}  // namespace tqdeim::io
