#include <optional>

#include "linalg/dense.hpp"
#include "linalg/lapack.hpp"
#include "linalg/tall.hpp"

namespace tqdeim::linalg {
namespace {

/// Calls a LAPACK routine twice: to learn its workspace, then with it.
template <class Routine>
int with_workspace(Index spare, const Routine& routine) {
  Complex wanted;
  routine(&wanted, -1);
  const auto size = std::max<Index>(static_cast<Index>(wanted.real()), 1);
  std::vector<Complex> work(size + spare);
  return routine(work.data(), narrow(size));
}

std::optional<Svd> try_svd(ConstView a, Extent extent, bool divide_and_conquer) {
  const Index small = std::min(a.rows, a.cols);
  const Index large = std::max(a.rows, a.cols);
  const Index left = extent == Extent::full ? a.rows : small;
  const Index right = extent == Extent::full ? a.cols : small;
  const char job = extent == Extent::full ? 'A' : 'S';
  ColumnMajor work(a);
  ColumnMajor u(a.rows, left);
  ColumnMajor vh(right, a.cols);
  std::vector<double> values(small);
  std::vector<double> real_work(small * std::max(5 * small + 7, 2 * large + 2 * small + 1));
  std::vector<int> integer_work(8 * small);
  const int status = with_workspace(large, [&](Complex* space, int size) {
    if (divide_and_conquer) {
      return LAPACKE_zgesdd_work(LAPACK_COL_MAJOR, job, narrow(a.rows), narrow(a.cols), work.data(),
                                 work.stride(), values.data(), u.data(), u.stride(), vh.data(),
                                 vh.stride(), space, size, real_work.data(), integer_work.data());
    }
    return LAPACKE_zgesvd_work(LAPACK_COL_MAJOR, job, job, narrow(a.rows), narrow(a.cols),
                               work.data(), work.stride(), values.data(), u.data(), u.stride(),
                               vh.data(), vh.stride(), space, size, real_work.data());
  });
  if (status != 0) return std::nullopt;
  return Svd{u.corner(a.rows, left), std::move(values), adjoint(vh.corner(right, a.cols))};
}

/// Of an upper bidiagonal matrix, one after the other; none if LAPACK fails. Overwrites the
/// diagonal with the singular values.
std::vector<double> bidiagonal_left_vectors(std::span<double> diagonal, std::span<double> beside) {
  const Index size = std::ssize(diagonal);
  const int n = narrow(size);
  std::vector<double> left(size * size);
  std::vector<double> work(4 * size * size + 4 * size);
  int status = 0;
  // Up to about here, leaving out the right vectors saves more than dividing the matrix does.
  if (size <= 32) {
    for (Index i = 0; i < size; ++i) left[i * size + i] = 1;
    status = LAPACKE_dbdsqr_work(LAPACK_COL_MAJOR, 'U', n, 0, n, 0, diagonal.data(), beside.data(),
                                 nullptr, 1, left.data(), n, nullptr, 1, work.data());
  } else {
    std::vector<int> integers(8 * size);
    status = LAPACKE_dbdsdc_work(LAPACK_COL_MAJOR, 'U', 'I', n, diagonal.data(), beside.data(),
                                 left.data(), n, work.data(), n, nullptr, nullptr,
                                 &work[size * size], integers.data());
  }
  if (status != 0) left.clear();
  return left;
}

}  // namespace

Orthonormalising orthonormalising_map(ConstView gram) {
  constexpr double least_pivot = 0.1;
  const auto cholesky = [&](ColumnMajor& work, int size) {
    work.assign(gram);
    return LAPACKE_zpotrf_work(LAPACK_COL_MAJOR, 'U', size, work.data(), work.stride());
  };
  ColumnMajor work(gram.rows, gram.cols);
  int size = narrow(gram.rows);
  for (int failed = cholesky(work, size); failed > 0; failed = cholesky(work, size)) {
    size = failed - 1;
  }
  int rank = 0;
  while (rank < size && work(rank, rank).real() > least_pivot) ++rank;
  check_lapack(LAPACKE_ztrtri_work(LAPACK_COL_MAJOR, 'U', 'N', rank, work.data(), work.stride()),
               "ztrtri");
  Matrix map(gram.rows, gram.cols);
  copy(work.upper(rank, rank), map.view().top(rank).left(rank));
  return {std::move(map), rank};
}

Qr qr(ConstView a, Extent extent) {
  const int rows = narrow(a.rows);
  const int reflectors = narrow(std::min(a.rows, a.cols));
  const int inner = extent == Extent::full ? rows : reflectors;
  ColumnMajor work(a.rows, std::max<Index>(a.cols, inner));
  work.assign(a);
  std::vector<Complex> tau(reflectors + 1);
  const auto factor = [&](Complex* space, int size) {
    return LAPACKE_zgeqrf_work(LAPACK_COL_MAJOR, rows, narrow(a.cols), work.data(), work.stride(),
                               tau.data(), space, size);
  };
  const auto expand = [&](Complex* space, int size) {
    return LAPACKE_zungqr_work(LAPACK_COL_MAJOR, rows, inner, reflectors, work.data(),
                               work.stride(), tau.data(), space, size);
  };
  check_lapack(with_workspace(0, factor), "zgeqrf");
  Matrix r = work.upper(inner, a.cols);
  check_lapack(with_workspace(0, expand), "zungqr");
  return {work.corner(a.rows, inner), std::move(r)};
}

Svd svd(ConstView a, Extent extent) {
  if (a.rows == 0 || a.cols == 0) {
    if (extent == Extent::full) return {Matrix::identity(a.rows), {}, Matrix::identity(a.cols)};
    return {Matrix(a.rows, 0), {}, Matrix(a.cols, 0)};
  }
  // gesdd is the faster, but can fail to converge where gesvd does not.
  for (const bool divide_and_conquer : {true, false}) {
    if (auto factors = try_svd(a, extent, divide_and_conquer)) return std::move(*factors);
  }
  fail("LAPACK", "an SVD did not converge", "check the data for extreme values");
}

// The steps of LAPACK's SVD, less the work for the left vectors and for right ones that nobody
// wants. The adjoint is never wide, and its left vectors are our right ones.
RightVectors right_vectors(ConstView factor, Index most_vectors, double floor) {
  const int rows = narrow(factor.cols);
  const int cols = narrow(factor.rows);
  ColumnMajor work(adjoint(factor));
  std::vector<double> values(cols);
  std::vector<double> beside(cols);
  std::vector<Complex> tau(2 * factor.rows);
  const auto bidiagonalise = [&](Complex* space, int size) {
    return LAPACKE_zgebrd_work(LAPACK_COL_MAJOR, rows, cols, work.data(), work.stride(),
                               values.data(), beside.data(), tau.data(), &tau[cols], space, size);
  };
  check_lapack(with_workspace(rows, bidiagonalise), "zgebrd");

  const std::vector<double> left = bidiagonal_left_vectors(values, beside);
  if (left.empty()) {
    Svd whole = svd(factor);
    whole.values.resize(count_above(whole.values, floor));
    return {whole.values,
            Matrix(whole.v.view().left(std::min(most_vectors, std::ssize(whole.values))))};
  }
  values.resize(count_above(values, floor));
  const Index count = std::min(most_vectors, std::ssize(values));
  ColumnMajor vectors(rows, count);
  for (Index j = 0; j < count; ++j) std::copy_n(&left[j * cols], cols, &vectors(0, j));
  const auto transform_back = [&](Complex* room, int size) {
    return LAPACKE_zunmqr_work(LAPACK_COL_MAJOR, 'L', 'N', rows, narrow(count), cols, work.data(),
                               work.stride(), tau.data(), vectors.data(), vectors.stride(), room,
                               size);
  };
  check_lapack(with_workspace(rows, transform_back), "zunmqr");
  return {std::move(values), vectors.corner(rows, count)};
}

Eigen symmetric_eigen(View<const double> a) {
  const Index size = a.rows;
  Eigen result{std::vector<double>(size), std::vector<double>(size * size)};
  if (size == 0) return result;
  for (Index i = 0; i < size; ++i) std::ranges::copy(a.row(i), &result.vectors[i * size]);
  check_lapack(LAPACKE_dsyevd(LAPACK_ROW_MAJOR, 'V', 'U', narrow(size), result.vectors.data(),
                              narrow(size), result.values.data()),
               "dsyevd");
  std::ranges::reverse(result.values);
  for (Index i = 0; i < size; ++i)
    std::ranges::reverse(std::span(result.vectors).subspan(i * size, size));
  return result;
}

std::optional<Matrix> inverse(ConstView a) {
  if (a.rows != a.cols) return std::nullopt;
  ColumnMajor work(a);
  ColumnMajor result(Matrix::identity(a.rows));
  std::vector<int> pivots(a.rows + 1);
  if (LAPACKE_zgesv_work(LAPACK_COL_MAJOR, narrow(a.rows), narrow(a.rows), work.data(),
                         work.stride(), pivots.data(), result.data(), result.stride()) != 0)
    return std::nullopt;
  return result.corner(a.rows, a.rows);
}

Index count_above(std::span<const double> values, double floor) {
  return std::ranges::count_if(values, [&](double value) { return value > floor; });
}

Matrix pseudo_inverse(const Svd& factors, Index rank) {
  Matrix scaled(factors.v.view().left(rank));
  for (Index i = 0; i < scaled.rows(); ++i) {
    for (Index j = 0; j < rank; ++j) scaled(i, j) /= factors.values[j];
  }
  return product_adjoint(scaled, factors.u.view().left(rank));
}

Matrix pseudo_inverse(ConstView a) {
  const Svd factors = svd(a);
  const double largest = factors.values.empty() ? 0 : factors.values[0];
  return pseudo_inverse(factors, count_above(factors.values, rounding_level * largest));
}

}  // namespace tqdeim::linalg
