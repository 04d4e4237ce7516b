#pragma once

#include "io/formats/raw_array.hpp"

namespace tqdeim::io {

struct NpyHeader {
  std::string type;                  ///< as written, such as "<f8"
  std::optional<Encoding> encoding;  ///< nothing for text, records and objects
  bool fortran_order = false;
  Extent shape;
  Index data_start = 0;
};

/// Refuses a header that makes no sense, or that promises more numbers than follow it.
NpyHeader read_npy_header(ByteSource& source, const fs::path& name);

}  // namespace tqdeim::io
