#pragma once

#include "io/formats/data_file.hpp"

namespace tqdeim::io {

/// How one value is laid out in bytes.
struct Encoding {
  char kind = 'f';  ///< 'f'loat, signed 'i'nteger or 'u'nsigned
  Index bytes = 8;  ///< of one number; a complex value has two
  bool complex = false;
  bool big_endian = false;

  [[nodiscard]] Index value_bytes() const { return complex ? 2 * bytes : bytes; }
  [[nodiscard]] bool known() const;
  /// Whether its numbers need no decoding on this machine.
  [[nodiscard]] bool is_native_double() const;
  /// As NumPy calls it: "float32", "complex128".
  [[nodiscard]] std::string name() const;
};

/// Of a type such as "<f8". Nothing if it is no number of up to 64 bits.
std::optional<Encoding> numpy_encoding(std::string_view type);

/// An array whose values lie uncompressed in `source`, the first at byte `start`. They follow each
/// other in C order, except for `gap` bytes between the positions of the first axis.
std::unique_ptr<Array> make_raw_array(std::shared_ptr<ByteSource> source, Index start,
                                      Encoding encoding, const Extent& extent, Index gap = 0);

/// Turns `values.size()` numbers into doubles.
void decode(Encoding encoding, const char* bytes, std::span<double> values);

}  // namespace tqdeim::io
