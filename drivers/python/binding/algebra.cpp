#include "data.hpp"
#include "tqdeim/algebra/tensor.hpp"

namespace tqdeim::python {
namespace {

/// The same function, for Python to call.
template <class Result, class... Arguments>
auto in_turn(Result (*function)(Arguments...)) {
  return [function](Arguments... arguments) {
    return result_of([&] { return function(arguments...); });
  };
}

Tensor tensor_of(std::optional<MPI_Fint> comm, const py::buffer& array, Index columns, Index times,
                 bool complex) {
  const Doubles held(array);
  const std::span<const double> rows = held.values();
  const std::span pairs(reinterpret_cast<const Complex*>(rows.data()), rows.size() / 2);
  return result_of([&] {
    return complex ? Tensor::from_rows(communicator(comm), pairs, columns, times)
                   : Tensor::from_rows(communicator(comm), rows, columns, times);
  });
}

/// This rank's rows, their columns and times, and whether they are complex.
py::tuple rows_of(const Tensor& tensor) {
  const Shape shape = tensor.shape();
  return py::make_tuple(shape.complex ? bytes_of(result_of([&] { return tensor.complex_rows(); }))
                                      : bytes_of(result_of([&] { return tensor.rows(); })),
                        shape.samples, shape.times, shape.complex);
}

}  // namespace

void bind_algebra(py::module_& module) {
  py::class_<Tensor>(module, "Tensor").def(py::init(&tensor_of)).def("rows", rows_of);
  module.def("t_identity", [](std::optional<MPI_Fint> comm, Index size, Index times) {
    return result_of([&] { return t_identity(communicator(comm), size, times); });
  });
  module.def("t_product", in_turn(t_product));
  module.def("t_transpose", in_turn(t_transpose));
  module.def("t_inverse", in_turn(t_inverse));
  module.def("t_pseudo_inverse", in_turn(t_pseudo_inverse));
  module.def("t_frobenius_norm", in_turn(t_frobenius_norm));
  module.def("t_spectral_norm", in_turn(t_spectral_norm));
  module.def("t_svd", [](const Tensor& a, std::optional<Index> modes) {
    const TSvd parts = result_of([&] { return modes ? t_svd(a, *modes) : t_svd(a); });
    return py::make_tuple(parts.u, parts.s, parts.w);
  });
  module.def("t_qr", [](const Tensor& a) {
    const TQr parts = result_of([&] { return t_qr(a); });
    return py::make_tuple(parts.q, parts.r);
  });
  module.def("pivoted_t_qr", [](const Tensor& a) {
    const PivotedTQr parts = result_of([&] { return pivoted_t_qr(a); });
    return py::make_tuple(parts.q, parts.r, parts.pivots);
  });
}

}  // namespace tqdeim::python
