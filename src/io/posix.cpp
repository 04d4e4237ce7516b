#include "io/posix.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim::io {

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

std::string system_cause() { return lower_case(std::generic_category().message(errno)); }

void refuse_damaged(const fs::path& path, std::string_view cause) {
  refuse(path.string(), cause, "copy or write the file again");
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
  if (!file_ || fstat(file_.get(), &status) != 0) {
    refuse(path_.string(), system_cause(), "check the path, and that every node can read it");
  }
  if (!S_ISREG(status.st_mode)) {
    refuse(path_.string(), S_ISDIR(status.st_mode) ? "it is a folder" : "it is not a regular file",
           "name a file");
  }
  size_ = status.st_size;
}

void InputFile::read(Index position, std::span<char> bytes) {
  while (!bytes.empty()) {
    const ssize_t count = pread(file_.get(), bytes.data(), bytes.size(), position);
    if (count == 0) refuse_damaged(path_, "it is cut short");
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) fail(path_.string(), system_cause(), "check the disk");
    bytes = bytes.subspan(count);
    position += count;
  }
}

Index number_in_bytes(std::string_view bytes, bool big_endian) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    value = value << 8U | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return static_cast<Index>(std::min<std::uint64_t>(value, unlimited));
}

}  // namespace tqdeim::io
