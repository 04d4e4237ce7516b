#include <algorithm>

#include "core/failure.hpp"
#include "io/formats/npy_header.hpp"
#include "io/storage/zip_archive.hpp"

namespace tqdeim::io {
namespace {

/// A .npy file, or with an archive a .npz file.
class NumpyFile final : public DataFile {
 public:
  NumpyFile(fs::path path, std::shared_ptr<ZipArchive> archive)
      : path_(std::move(path)), archive_(std::move(archive)) {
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
    for (const auto& [name, compressed] : archive_->members()) {
      if (!name.ends_with(".npy")) continue;
      add(name.substr(0, name.size() - 4), read_npy_header(*open_member(archive_, name), path_),
          compressed);
    }
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    std::unique_ptr<ByteSource> source;
    if (archive_) {
      source = open_member(archive_, variable.name + ".npy");
    } else {
      source = std::make_unique<InputFile>(path_);
    }
    const NpyHeader header = read_npy_header(*source, path_);
    if (!header.encoding) refuse_changed(path_);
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
  std::shared_ptr<ZipArchive> archive_;
};

}  // namespace

std::unique_ptr<DataFile> open_npy(const fs::path& path) {
  return std::make_unique<NumpyFile>(path, nullptr);
}

std::unique_ptr<DataFile> open_npz(const fs::path& path) {
  return std::make_unique<NumpyFile>(path, std::make_shared<ZipArchive>(path));
}

}  // namespace tqdeim::io
