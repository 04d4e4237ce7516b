#include <zip.h>

#include <algorithm>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/npy_header.hpp"

namespace tqdeim::io {
namespace {

using Archive = std::shared_ptr<zip_t>;

/// One file inside an archive. A compressed one can only be decoded from its start.
class ZipMember final : public ByteSource {
 public:
  ZipMember(fs::path path, Archive archive, const std::string& name)
      : path_(std::move(path)), archive_(std::move(archive)) {
    if (zip_stat(archive_.get(), name.c_str(), 0, &status_) != 0)
      damaged(zip_strerror(archive_.get()));
    rewind();
  }

  [[nodiscard]] bool compressed() const { return status_.comp_method != ZIP_CM_STORE; }
  [[nodiscard]] Index size() const override { return static_cast<Index>(status_.size); }

  void read(Index position, std::span<char> bytes) override {
    if (bytes.empty()) return;
    if (position != position_ && !compressed() && zip_fseek(file_.get(), position, SEEK_SET) == 0) {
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
    if (position_ == size() && unbroken_ && zip_fread(file_.get(), &beyond, 1) < 0) {
      damaged(zip_file_strerror(file_.get()));
    }
  }

 private:
  [[noreturn]] void damaged(const char* cause) const {
    refuse_damaged(path_, fmt::format("the archive is damaged ({})", cause));
  }
  void rewind() {
    file_.reset(zip_fopen_index(archive_.get(), status_.index, 0));
    if (!file_) damaged(zip_strerror(archive_.get()));
    position_ = 0;
    unbroken_ = true;
  }
  void take(std::span<char> bytes) {
    if (zip_fread(file_.get(), bytes.data(), bytes.size()) != std::ssize(bytes)) {
      damaged(zip_file_strerror(file_.get()));
    }
    position_ += std::ssize(bytes);
  }

  fs::path path_;
  Archive archive_;
  zip_stat_t status_{};
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file_{nullptr, zip_fclose};
  Index position_ = 0;
  bool unbroken_ = true;
};

/// A .npy file, or with an archive a .npz file.
class NumpyFile final : public DataFile {
 public:
  NumpyFile(fs::path path, Archive archive) : path_(std::move(path)), archive_(std::move(archive)) {
    format = archive_ ? "NumPy .npz" : "NumPy .npy";
    if (!archive_) {
      InputFile file(path_);
      const NpyHeader header = read_npy_header(file, path_);
      if (!header.encoding) {
        refuse(path_.string(),
               fmt::format("its type '{}' is not one of numbers up to 64 bits", header.type),
               "save it as float64");
      }
      add("data", header, false);
      return;
    }
    for (Index i = 0; i < zip_get_num_entries(archive_.get(), 0); ++i) {
      const char* entry = zip_get_name(archive_.get(), i, 0);
      const std::string name = entry == nullptr ? "" : entry;
      if (!name.ends_with(".npy")) continue;
      ZipMember member(path_, archive_, name);
      add(name.substr(0, name.size() - 4), read_npy_header(member, path_), member.compressed());
    }
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    std::unique_ptr<ByteSource> source;
    if (archive_) {
      source = std::make_unique<ZipMember>(path_, archive_, variable.name + ".npy");
    } else {
      source = std::make_unique<InputFile>(path_);
    }
    const NpyHeader header = read_npy_header(*source, path_);
    if (!header.encoding) refuse_damaged(path_, "it changed while it was read");
    return make_raw_array(std::move(source), header.data_start, *header.encoding, variable.extent);
  }

 private:
  void add(const std::string& name, const NpyHeader& header, bool compressed) {
    if (!header.encoding) return;
    Variable variable{name, header.shape, header.encoding->name(), header.encoding->complex,
                      header.fortran_order};
    if (variable.reversed) std::ranges::reverse(variable.extent);
    variable.sequential = compressed;
    variables.push_back(variable);
  }

  fs::path path_;
  Archive archive_;
};

}  // namespace

std::unique_ptr<DataFile> open_npy(const fs::path& path) {
  return std::make_unique<NumpyFile>(path, nullptr);
}

std::unique_ptr<DataFile> open_npz(const fs::path& path) {
  zip_t* archive = zip_open(path.c_str(), ZIP_RDONLY, nullptr);
  if (archive == nullptr) refuse_damaged(path, "the archive is cut short or damaged");
  return std::make_unique<NumpyFile>(path, Archive(archive, zip_discard));
}

}  // namespace tqdeim::io
