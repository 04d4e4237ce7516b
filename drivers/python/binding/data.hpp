#pragma once

#include "call.hpp"
#include "conversions.hpp"
#include "io/dataset/file_source.hpp"
#include "method/option_table.hpp"

namespace tqdeim::python {

/// Arrays of Python as a file. It holds on to them.
struct LentFile {
  io::MemoryFile file;
  std::vector<py::buffer_info> buffers{};
};
using LentFiles = std::vector<const LentFile*>;

std::vector<const io::MemoryFile*> files_of(const LentFiles& lent);

/// Python closes it, since that too needs a turn in the library.
struct OpenData {
  std::unique_ptr<Dataset> dataset;

  [[nodiscard]] io::FileSource& source() const;
};

// Each adds its part of the module, which tqdeim/_core.pyi describes.
void bind_data(py::module_& module);
void bind_model(py::module_& module);
void bind_live(py::module_& module);
void bind_algebra(py::module_& module);

}  // namespace tqdeim::python
