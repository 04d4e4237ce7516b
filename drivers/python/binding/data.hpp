#pragma once

#include "call.hpp"
#include "conversions.hpp"

namespace tqdeim::python {

/// A MemoryInput that holds on to the arrays of Python which it describes.
struct HeldInput {
  std::shared_ptr<MemoryInput> input;
  std::vector<py::buffer_info> buffers{};
  std::vector<py::function> fetchers{};
};
using HeldInputs = std::vector<const HeldInput*>;
MemoryInputs memory_of(const HeldInputs& held);

/// Python closes it, since that too needs a turn in the library.
struct OpenData {
  std::unique_ptr<Dataset> dataset;

  [[nodiscard]] Dataset& source() const;
};

// Each adds its part of the module, which tqdeim/_core.pyi describes.
void bind_data(py::module_& module);
void bind_model(py::module_& module);
void bind_algebra(py::module_& module);

}  // namespace tqdeim::python
