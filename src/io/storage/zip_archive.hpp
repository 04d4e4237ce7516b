#pragma once

#include <zip.h>

#include <exception>
#include <memory>
#include <vector>

#include "io/storage/posix.hpp"

namespace tqdeim::io {

/// A zip file. libzip reads it through an InputFile, so that a failing disk is not taken for
/// damage.
class ZipArchive {
 public:
  struct Member {
    std::string name;
    bool compressed = false;
  };

  explicit ZipArchive(const fs::path& path);
  ZipArchive(const ZipArchive&) = delete;
  ZipArchive& operator=(const ZipArchive&) = delete;

  [[nodiscard]] std::vector<Member> members() const;
  [[nodiscard]] zip_t* handle() const { return handle_.get(); }
  /// Throws the error of the disk if there was one. Else, with a `damage`, refuses the file.
  void check(const char* damage = nullptr) const;

 private:
  /// One request of libzip, as zip_source_function(3) describes them.
  zip_int64_t serve(void* data, zip_uint64_t length, zip_source_cmd_t request);

  fs::path path_;
  InputFile file_;
  Index position_ = 0;
  std::exception_ptr failure_;
  std::unique_ptr<zip_t, void (*)(zip_t*)> handle_{nullptr, zip_discard};
};

/// One file inside an archive. A compressed one can only be decoded from its start.
std::unique_ptr<ByteSource> open_member(std::shared_ptr<ZipArchive> archive,
                                        const std::string& name);

}  // namespace tqdeim::io
