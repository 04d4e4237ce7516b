#pragma once

#include "io/formats/raw_array.hpp"

/// The structure of a MATLAB 5 file, as MathWorks' "MAT-File Format" specifies it.
namespace tqdeim::io {

/// A full numeric array.
struct MatlabVariable {
  std::string name;
  Extent extent;      ///< in storage order, the reverse of MATLAB's
  Encoding encoding;  ///< of its class; the file may hold the numbers in a narrower type
  Range element;      ///< its bytes in the file, after the tag
  bool compressed = false;
  Index values = 0;  ///< where the tag of its real part is, in the file or once decompressed
};

/// Lists them, and refuses a file that is cut short or makes no sense.
std::vector<MatlabVariable> read_matlab5_header(const std::shared_ptr<ByteSource>& file,
                                                const fs::path& name);

/// The real part of a variable, or its imaginary part.
std::unique_ptr<Array> open_matlab5_part(const std::shared_ptr<ByteSource>& file,
                                         const fs::path& name, const MatlabVariable& variable,
                                         bool imaginary);

}  // namespace tqdeim::io
