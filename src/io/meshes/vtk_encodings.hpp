#pragma once

#include "io/formats/raw_array.hpp"

/// The ways in which VTK's XML files store an array.
namespace tqdeim::io {

enum class VtkCompressor : std::uint8_t { none, zlib, lz4, lzma };

/// What the first tag of a file says of all its arrays.
struct VtkFraming {
  fs::path file;
  Index header_bytes = 4;  ///< of each number in the header of an array
  bool big_endian = false;
  VtkCompressor compressor = VtkCompressor::none;
};

/// An array that is not text: a header with its size, and then its bytes, perhaps compressed in
/// blocks, and all of that perhaps in base64.
struct VtkBinary {
  /// Reads the header at `start`, and refuses one that does not fit the file.
  VtkBinary(const std::shared_ptr<ByteSource>& source, Index start, bool base64,
            const VtkFraming& framing);

  /// Decoded. Any part is read without those before it.
  std::shared_ptr<ByteSource> bytes;
  Index end = 0;  ///< in the file
};

/// For each of some entries of a text, the byte at which the search for it can start.
using TextMarks = std::map<Index, Index>;

/// `count` numbers with blanks between them, in `part` of a file. It adds to `marks` as it reads,
/// so that no later read parses what lies before its start.
std::unique_ptr<Array> make_text_array(std::shared_ptr<ByteSource> source, Range part, Index count,
                                       std::shared_ptr<TextMarks> marks, fs::path name);

}  // namespace tqdeim::io
