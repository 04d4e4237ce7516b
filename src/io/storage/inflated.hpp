#pragma once

#include <memory>

#include "io/storage/posix.hpp"

namespace tqdeim::io {

/// The bytes that the zlib stream in the part `packed` of `file` stands for. Their number is not
/// known, so size() is `unlimited` and a read beyond them refuses the file `name`. Reading
/// backwards decodes again from the start. Reading close to the end compares the checksum.
std::unique_ptr<ByteSource> inflated(std::shared_ptr<ByteSource> file, Range packed, fs::path name);
/// The same for a whole gzip file. Its end gives the size, which must be below 4 GiB.
std::unique_ptr<ByteSource> gunzipped(std::shared_ptr<ByteSource> file, fs::path name);

}  // namespace tqdeim::io
