#include "io/storage/kept_file.hpp"

#include <sys/resource.h>
#include <sys/stat.h>

#include <atomic>

namespace tqdeim::io {
namespace {

std::atomic<rlim_t>& files_kept() {
  static std::atomic<rlim_t> count = 0;
  return count;
}

bool has_spare_descriptor() {
  // What MPI, HDF5 and the files that are open only for a while may need.
  constexpr rlim_t reserve = 256;
  rlimit limit{};
  return getrlimit(RLIMIT_NOFILE, &limit) == 0 && files_kept() < limit.rlim_cur / 2 &&
         files_kept() + reserve < limit.rlim_cur;
}

class HeldBytes final : public ByteSource {
 public:
  explicit HeldBytes(std::string bytes) : bytes_(std::move(bytes)) {}
  [[nodiscard]] Index size() const override { return std::ssize(bytes_); }
  void read(Index position, std::span<char> bytes) override {
    if (!bytes.empty()) bytes_.copy(bytes.data(), bytes.size(), position);
  }

 private:
  std::string bytes_;
};

}  // namespace

KeptFile::KeptFile(fs::path path) : path_(std::move(path)), stamp_(stamp_of(path_)) {}

KeptFile::~KeptFile() {
  if (kept_) --files_kept();
}

KeptFile::Stamp KeptFile::stamp_of(const fs::path& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) check_read(path, last_error());
  return {static_cast<Index>(status.st_ino), status.st_size, status.st_mtim.tv_sec,
          status.st_mtim.tv_nsec};
}

std::shared_ptr<ByteSource> KeptFile::open() {
  if (kept_) return kept_;
  auto file = std::make_shared<InputFile>(path_);
  if (!is_unchanged()) refuse_changed(path_);
  if (has_spare_descriptor()) {
    ++files_kept();
    kept_ = file;
  }
  return file;
}

std::shared_ptr<ByteSource> held_bytes(std::string bytes) {
  return std::make_shared<HeldBytes>(std::move(bytes));
}

}  // namespace tqdeim::io
