#include "io/storage/zip_archive.hpp"

#include <algorithm>

#include "core/failure.hpp"
#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

class ZipMember final : public ByteSource {
 public:
  ZipMember(std::shared_ptr<ZipArchive> archive, const std::string& name)
      : archive_(std::move(archive)) {
    if (zip_stat(archive_->handle(), name.c_str(), 0, &status_) != 0)
      archive_->check(zip_strerror(archive_->handle()));
    rewind();
  }

  [[nodiscard]] Index size() const override { return static_cast<Index>(status_.size); }

  void read(Index position, std::span<char> bytes) override {
    if (bytes.empty()) return;
    if (position != position_ && status_.comp_method == ZIP_CM_STORE &&
        zip_fseek(file_.get(), position, SEEK_SET) == 0) {
      position_ = position;
      unbroken_ = false;
    }
    if (position < position_) rewind();
    std::vector<char> skipped(std::min(position - position_, 64 * kibibyte));
    while (position_ < position) {
      take(std::span(skipped).first(std::min(position - position_, std::ssize(skipped))));
    }
    take(bytes);
    // libzip compares the checksum only when it is asked for more than there is.
    char beyond = 0;
    if (position_ == size() && unbroken_) check(zip_fread(file_.get(), &beyond, 1) >= 0);
  }

 private:
  void check(bool sound) const {
    archive_->check(sound ? nullptr : zip_file_strerror(file_.get()));
  }
  void rewind() {
    file_.reset(zip_fopen_index(archive_->handle(), status_.index, 0));
    archive_->check(file_ ? nullptr : zip_strerror(archive_->handle()));
    position_ = 0;
    unbroken_ = true;
  }
  void take(std::span<char> bytes) {
    check(zip_fread(file_.get(), bytes.data(), bytes.size()) == std::ssize(bytes));
    position_ += std::ssize(bytes);
  }

  std::shared_ptr<ZipArchive> archive_;
  zip_stat_t status_{};
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file_{nullptr, zip_fclose};
  Index position_ = 0;
  bool unbroken_ = true;
};

}  // namespace

ZipArchive::ZipArchive(const fs::path& path) : path_(path), file_(path) {
  const auto callback = [](void* self, void* data, zip_uint64_t length,
                           zip_source_cmd_t request) -> zip_int64_t {
    auto& archive = *static_cast<ZipArchive*>(self);
    try {
      return archive.serve(data, length, request);
    } catch (...) {
      archive.failure_ = std::current_exception();
      return -1;
    }
  };
  zip_source_t* source = zip_source_function_create(callback, this, nullptr);
  handle_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
  if (!handle_) zip_source_free(source);  // else the archive owns it
  check();
  if (!handle_) refuse_damaged(path, "the archive is cut short or damaged");
}

zip_int64_t ZipArchive::serve(void* data, zip_uint64_t length, zip_source_cmd_t request) {
  switch (request) {
    case ZIP_SOURCE_SUPPORTS:
      return ZIP_SOURCE_SUPPORTS_SEEKABLE;
    case ZIP_SOURCE_OPEN:
      return position_ = 0;
    case ZIP_SOURCE_TELL:
      return position_;
    case ZIP_SOURCE_SEEK: {
      const Index position =
          zip_source_seek_compute_offset(position_, file_.size(), data, length, nullptr);
      if (position < 0) return -1;
      position_ = position;
      return 0;
    }
    case ZIP_SOURCE_READ: {
      const auto count = std::min<zip_uint64_t>(length, file_.size() - position_);
      file_.read(position_, {static_cast<char*>(data), count});
      position_ += static_cast<Index>(count);
      return static_cast<Index>(count);
    }
    case ZIP_SOURCE_STAT: {
      auto& status = *static_cast<zip_stat_t*>(data);
      status.size = file_.size();
      status.valid |= ZIP_STAT_SIZE;
      return sizeof status;
    }
    case ZIP_SOURCE_ERROR: {
      const zip_error_t error{ZIP_ER_READ, 0, nullptr};
      return zip_error_to_data(&error, data, length);
    }
    default:
      return 0;
  }
}

std::vector<ZipArchive::Member> ZipArchive::members() const {
  std::vector<Member> all;
  for (Index i = 0; i < zip_get_num_entries(handle(), 0); ++i) {
    zip_stat_t status{};
    if (zip_stat_index(handle(), i, 0, &status) != 0) check(zip_strerror(handle()));
    all.push_back({status.name, status.comp_method != ZIP_CM_STORE});
  }
  return all;
}

void ZipArchive::check(const char* damage) const {
  if (failure_) std::rethrow_exception(failure_);
  if (damage != nullptr) refuse_damaged(path_, fmt::format("the archive is damaged ({})", damage));
}

std::unique_ptr<ByteSource> open_member(std::shared_ptr<ZipArchive> archive,
                                        const std::string& name) {
  return std::make_unique<ZipMember>(std::move(archive), name);
}

}  // namespace tqdeim::io
