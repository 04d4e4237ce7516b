#include "parallel/scalapack.hpp"

#include <array>
#include <type_traits>

#include "core/failure.hpp"

// ScaLAPACK ships no C header.
// NOLINTBEGIN(readability-identifier-naming)
template <class T>
using Gemm = void(const char*, const char*, const int*, const int*, const int*, const T*, const T*,
                  const int*, const int*, const int*, const T*, const int*, const int*, const int*,
                  const T*, T*, const int*, const int*, const int*);
template <class T>
using Geqrf = void(const int*, const int*, T*, const int*, const int*, const int*, T*, T*,
                   const int*, int*);
template <class T>
using Orgqr = void(const int*, const int*, const int*, T*, const int*, const int*, const int*, T*,
                   T*, const int*, int*);
extern "C" {
int Csys2blacs_handle(MPI_Comm);
void Cfree_blacs_system_handle(int);
void Cblacs_gridinit(int*, const char*, int, int);
void Cblacs_gridexit(int);
Gemm<double> pdgemm_;
Gemm<tqdeim::Complex> pzgemm_;
Geqrf<double> pdgeqrf_;
Geqrf<tqdeim::Complex> pzgeqrf_;
Orgqr<double> pdorgqr_;
Orgqr<tqdeim::Complex> pzungqr_;
}
// NOLINTEND(readability-identifier-naming)

namespace tqdeim {
namespace {

constexpr int one = 1;

template <class T, class Real, class Other>
constexpr auto routine_for(Real* for_real, Other* for_complex) {
  if constexpr (std::is_same_v<T, double>) {
    return for_real;
  } else {
    return for_complex;
  }
}

struct Descriptor {
  int rows;
  int cols;
  std::array<int, 9> fields;

  template <class T>
  Descriptor(BlockRows<T> a, int context, int ranks)
      : rows(narrow(a.columns.cols * ranks)),
        cols(narrow(a.cols())),
        fields{1, context, rows, cols, narrow(a.block), 16, 0, 0, narrow(a.columns.stride)} {
    // ScaLAPACK computes local offsets in an int too.
    narrow(a.columns.stride * a.cols());
  }
};

/// Calls a routine twice: to learn its workspace, then with it.
template <class T, class Routine>
void with_workspace(std::string_view name, const Routine& routine) {
  T wanted{};
  int size = -1;
  int status = 0;
  routine(&wanted, &size, &status);
  size = narrow(static_cast<Index>(std::real(wanted)));
  std::vector<T> work(size);
  routine(work.data(), &size, &status);
  if (status != 0) {
    fail("ScaLAPACK", fmt::format("{} failed with status {}", name, status), "please report this");
  }
}

/// Returns the factors of the reflectors.
template <class T>
std::vector<T> householder_qr(BlockRows<T> a, const Descriptor& shape) {
  std::vector<T> tau(shape.cols);
  with_workspace<T>("geqrf", [&](T* work, const int* size, int* status) {
    routine_for<T>(pdgeqrf_, pzgeqrf_)(&shape.rows, &shape.cols, a.columns.data, &one, &one,
                                       shape.fields.data(), tau.data(), work, size, status);
  });
  return tau;
}

}  // namespace

ProcessGrid::ProcessGrid(const Communicator& comm)
    : comm_(comm), handle_(Csys2blacs_handle(comm.handle())), context_(handle_) {
  Cblacs_gridinit(&context_, "Column", comm.size(), 1);
}

ProcessGrid::~ProcessGrid() {
  Cblacs_gridexit(context_);
  Cfree_blacs_system_handle(handle_);
}

template <class T>
void ProcessGrid::multiply_add(double alpha, BlockRows<T> a, linalg::Op op, BlockRows<T> b,
                               double beta, BlockRows<T> c) const {
  const Descriptor left(a, context_, comm_.size());
  const Descriptor right(b, context_, comm_.size());
  const Descriptor result(c, context_, comm_.size());
  const T typed_alpha = alpha;
  const T typed_beta = beta;
  const bool plain = op == linalg::Op::plain;
  // Spare rows that even out the ranks take no part.
  const int rows = std::min(result.rows, plain ? left.rows : left.cols);
  const int inner = std::min(right.rows, plain ? left.cols : left.rows);
  routine_for<T>(pdgemm_, pzgemm_)(plain ? "N" : "C", "N", &rows, &result.cols, &inner,
                                   &typed_alpha, a.columns.data, &one, &one, left.fields.data(),
                                   b.columns.data, &one, &one, right.fields.data(), &typed_beta,
                                   c.columns.data, &one, &one, result.fields.data());
}

template <class T>
Matrix ProcessGrid::r_factor(BlockRows<T> a) const {
  const Descriptor shape(a, context_, comm_.size());
  householder_qr(a, shape);
  Matrix r(std::min(shape.rows, shape.cols), shape.cols);
  for (Index i = 0; i < r.rows(); ++i) {
    const Index block = i / a.block;
    if (block % comm_.size() != comm_.rank()) continue;
    const Index local = block / comm_.size() * a.block + i % a.block;
    for (Index j = i; j < r.cols(); ++j) r(i, j) = a.columns(j, local);
  }
  comm_.sum_each(r.values());
  return r;
}

template <class T>
void ProcessGrid::orthonormalise(BlockRows<T> a) const {
  const Descriptor shape(a, context_, comm_.size());
  std::vector<T> tau = householder_qr(a, shape);
  with_workspace<T>("orgqr", [&](T* work, const int* size, int* status) {
    routine_for<T>(pdorgqr_, pzungqr_)(&shape.rows, &shape.cols, &shape.cols, a.columns.data, &one,
                                       &one, shape.fields.data(), tau.data(), work, size, status);
  });
}

template void ProcessGrid::multiply_add(double, BlockRows<double>, linalg::Op, BlockRows<double>,
                                        double, BlockRows<double>) const;
template void ProcessGrid::multiply_add(double, BlockRows<Complex>, linalg::Op, BlockRows<Complex>,
                                        double, BlockRows<Complex>) const;
template Matrix ProcessGrid::r_factor(BlockRows<double>) const;
template Matrix ProcessGrid::r_factor(BlockRows<Complex>) const;
template void ProcessGrid::orthonormalise(BlockRows<double>) const;
template void ProcessGrid::orthonormalise(BlockRows<Complex>) const;

}  // namespace tqdeim
