#include "linalg/plain.hpp"

#include <array>
#include <cmath>

#include "linalg/vectors.hpp"

#ifdef TQDEIM_WITH_BLAS
#include "linalg/dense.hpp"
#endif

namespace tqdeim::linalg {

double squared_norm(std::span<const double> values) {
  double sum = 0;
  with_widest_vectors([&]<class L>(L) TQDEIM_INLINE {
    // Two sums, so that one addition need not wait for the last.
    typename L::Vector sums[2]{};
    std::span<const double> rest = values;
    for (; rest.size() >= 2 * L::width; rest = rest.subspan(2 * L::width)) {
      unrolled<2>([&](Index i) TQDEIM_INLINE {
        sums[i] += L::load(&rest[i * L::width]) * L::load(&rest[i * L::width]);
      });
    }
    const Complex halves = L::sums(sums[0], sums[1]);
    double own = halves.real() + halves.imag();
    for (const double value : rest) own += value * value;
    sum = own;
  });
  return sum;
}

namespace plain {
namespace {

/// Adds alpha x^T b to y, for a single column x. Four rows at a time share the visits to y.
void add_rows(double alpha, ConstRealView x, ConstRealView b, std::span<double> y) {
  with_widest_vectors([=]<class L>(L) TQDEIM_INLINE {
    const auto add = [&](Index first, auto count) TQDEIM_INLINE {
      std::array<double, count> times{};
      unrolled<count>([&](Index k) TQDEIM_INLINE { times[k] = alpha * x(first + k, 0); });
      Index j = 0;
      for (; j + L::width <= b.cols; j += L::width) {
        typename L::Vector sum = L::load(&y[j]);
        unrolled<count>([&](Index k)
                            TQDEIM_INLINE { sum += times[k] * L::load(&b(first + k, j)); });
        L::store(&y[j], sum);
      }
      unrolled<L::width - 1>([&](Index lane) TQDEIM_INLINE {
        if (j + lane >= b.cols) return;
        double sum = y[j + lane];
        unrolled<count>([&](Index k) TQDEIM_INLINE { sum += times[k] * b(first + k, j + lane); });
        y[j + lane] = sum;
      });
    };
    Index k = 0;
    for (; k + 4 <= b.rows; k += 4) add(k, Constant<4>());
    for (; k < b.rows; ++k) add(k, Constant<1>());
  });
}

void scale_row(std::span<double> row, double factor) {
  for (double& value : row) value = factor == 0 ? 0 : factor * value;
}

/// Turns two rows of (a, b) so that those of `a` become orthogonal. False if they already are, or
/// if one has a squared length of `negligible` or less.
bool rotate(RealView a, std::span<double> b, Index p, Index q, double negligible) {
  const double first = squared_norm(a.row(p));
  const double second = squared_norm(a.row(q));
  double shared = 0;
  add_product(1, a.row_block({p, p + 1}), a.row(q), {&shared, 1, 1, 1});
  if (std::min(first, second) <= negligible ||
      std::abs(shared) <= 2e-15 * std::sqrt(first * second))
    return false;
  const double ratio = (second - first) / (2 * shared);
  const double tangent = std::copysign(1.0, ratio) / (std::abs(ratio) + std::hypot(1.0, ratio));
  const double cosine = 1 / std::hypot(1.0, tangent);
  const auto turn = [=](double& u, double& v) {
    const double turned = cosine * (u - tangent * v);
    v = cosine * (v + tangent * u);
    u = turned;
  };
  for (Index j = 0; j < a.cols; ++j) turn(a(p, j), a(q, j));
  turn(b[p], b[q]);
  return true;
}

}  // namespace

void multiply_add(double alpha, ConstRealView a, Op op_a, ConstRealView b, double beta,
                  RealView c) {
  for (Index i = 0; i < c.rows; ++i) {
    if (beta != 1) scale_row(c.row(i), beta);
    add_rows(alpha, op_a == Op::plain ? column_of(a.row(i)) : a.col_block({i, i + 1}), b, c.row(i));
  }
}

void add_product(double alpha, ConstRealView a, std::span<const double> x, RealView y) {
  with_widest_vectors([=]<class L>(L) TQDEIM_INLINE {
    // The last row stands in for those beyond it, so that every row is summed in the same way.
    for (Index first = 0; first < a.rows; first += 4) {
      std::array<const double*, 4> rows{};
      unrolled<4>([&](Index i)
                      TQDEIM_INLINE { rows[i] = a.row(std::min(first + i, a.rows - 1)).data(); });
      typename L::Vector lanes[4]{};
      Index j = 0;
      for (; j + L::width <= a.cols; j += L::width) {
        const typename L::Vector own = L::load(&x[j]);
        unrolled<4>([&](Index i) TQDEIM_INLINE { lanes[i] += own * L::load(rows[i] + j); });
      }
      const Complex upper = L::sums(lanes[0], lanes[1]);
      const Complex lower = L::sums(lanes[2], lanes[3]);
      std::array sums{upper.real(), upper.imag(), lower.real(), lower.imag()};
      unrolled<L::width - 1>([&](Index lane) TQDEIM_INLINE {
        if (j + lane >= a.cols) return;
        unrolled<4>([&](Index i) TQDEIM_INLINE { sums[i] += x[j + lane] * rows[i][j + lane]; });
      });
      unrolled<4>([&](Index i) TQDEIM_INLINE {
        if (first + i < a.rows) y(first + i, 0) += alpha * sums[i];
      });
    }
  });
}

void multiply_vector(ConstRealView a, std::span<const double> x, std::span<double> y) {
  std::ranges::fill(y, 0);
  add_product(1, a, x, column_of(y));
}

void multiply_instants(double alpha, ConstRealView a, ConstRealView b, Op op, double beta,
                       RealView c) {
#ifdef TQDEIM_WITH_BLAS
  if (a.rows > 1) {
    linalg::multiply_add(alpha, a, Op::plain, b, op, beta, c);
    return;
  }
#endif
  for (Index i = 0; i < c.rows; ++i) {
    if (beta != 1) scale_row(c.row(i), beta);
    if (op == Op::plain) add_rows(alpha, column_of(a.row(i)), b, c.row(i));
    if (op == Op::adjoint) add_product(alpha, b, a.row(i), column_of(c.row(i)));
  }
}

bool cholesky(RealView a) {
  for (Index j = 0; j < a.rows; ++j) {
    const RealView below = a.row_block({j, a.rows});
    add_product(-1, below.left(j), a.row(j), below.col_block({j, j + 1}));
    if (!(a(j, j) > 0)) return false;
    const double inverse = 1 / std::sqrt(a(j, j));
    for (Index i = j; i < a.rows; ++i) a(i, j) *= inverse;
  }
  return true;
}

void solve_lower(ConstRealView lower, RealView b) {
  for (Index i = 0; i < b.rows; ++i) {
    add_rows(-1, column_of(lower.row(i)), b.top(i), b.row(i));
    scale_row(b.row(i), 1 / lower(i, i));
  }
}

void solve_factored(ConstRealView lower, RealView b) {
  solve_lower(lower, b);
  for (Index i = b.rows - 1; i >= 0; --i) {
    const Range later{i + 1, b.rows};
    if (!later.empty())
      add_rows(-1, lower.row_block(later).col_block({i, i + 1}), b.row_block(later), b.row(i));
    scale_row(b.row(i), 1 / lower(i, i));
  }
}

void invert_lower(RealView lower, std::span<double> spare) {
  for (Index i = 0; i < lower.rows; ++i) {
    std::ranges::copy(lower.row(i), spare.begin());
    std::ranges::fill(lower.row(i), 0);
    lower(i, i) = 1 / spare[i];
    add_rows(-lower(i, i), column_of(spare), lower.top(i).left(i), lower.row(i));
  }
}

// Hestenes' one-sided Jacobi method leaves orthogonal rows, whose lengths are the singular values.
void solve_shortest(RealView a, std::span<double> b, double floor, std::span<double> x) {
  const auto longest = [&] {
    double most = 0;
    for (Index i = 0; i < a.rows; ++i) most = std::max(most, squared_norm(a.row(i)));
    return most;
  };
  // It converges quadratically, and takes about ten sweeps.
  constexpr int most_sweeps = 40;
  bool turned = true;
  for (int sweep = 0; turned && sweep < most_sweeps; ++sweep) {
    const double negligible = 1e-2 * floor * floor * longest();
    turned = false;
    for (Index p = 0; p < a.rows; ++p) {
      for (Index q = p + 1; q < a.rows; ++q) turned = rotate(a, b, p, q, negligible) || turned;
    }
  }
  const double least = floor * floor * longest();
  for (Index i = 0; i < a.rows; ++i) {
    const double square = squared_norm(a.row(i));
    b[i] = square > least ? b[i] / square : 0;
  }
  std::ranges::fill(x, 0);
  add_rows(1, column_of(b), a, x);
}

}  // namespace plain
}  // namespace tqdeim::linalg
