#pragma once

#include <mpi.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>

#include "tqdeim/core/labels.hpp"

// Arrays cross by the buffer protocol alone, so that one build serves NumPy 1 and 2.
namespace tqdeim::python {

namespace py = pybind11;
using Extent = std::vector<Index>;

/// The Spelling of Python: `modes`, or with a value method="best".
std::string as_keyword(std::string_view option, std::string_view value);

/// Bytes that are no UTF-8 are replaced.
py::str text_of(std::string_view text);
py::list list_of(std::span<const std::string> texts);
py::list list_of(std::span<const Message> messages);

/// A copy, for numpy.frombuffer.
template <class Values>
py::bytearray bytes_of(const Values& values) {
  const auto bytes = std::as_bytes(std::span(values));
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// Holds on to a contiguous array of float64 or complex128.
class Doubles {
 public:
  explicit Doubles(const py::buffer& array, bool writable = false)
      : buffer_(array.request(writable)) {}

  [[nodiscard]] std::span<double> values() const {
    return {static_cast<double*>(buffer_.ptr),
            static_cast<std::size_t>(buffer_.size * buffer_.itemsize) / sizeof(double)};
  }

 private:
  py::buffer_info buffer_;
};

/// `handle` is what Comm.py2f gives in mpi4py; none stands for this process alone.
inline MPI_Comm communicator(std::optional<MPI_Fint> handle) {
  return handle ? MPI_Comm_f2c(*handle) : MPI_COMM_SELF;
}

/// The size of each axis of space.
Extent grid_of(const Labels& labels);
py::dict dict_of(const Labels& labels);

}  // namespace tqdeim::python
