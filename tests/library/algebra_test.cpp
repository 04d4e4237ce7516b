#include <array>

#include "support.hpp"

namespace tqdeim::test {
namespace {

constexpr std::array<Shape, 5> algebra_shapes{
    {{5, 3, 4}, {3, 6, 5}, {4, 4, 1}, {1, 2, 2}, {6, 4, 3, true}}};

Tensor spread(const Dense& a) {
  const Shape shape = a.shape();
  const std::vector<double> rows = a.rows(uneven_share(world(), shape.space));
  if (!shape.complex) return Tensor::from_rows(MPI_COMM_WORLD, rows, shape.samples, shape.times);
  const std::span pairs(reinterpret_cast<const Complex*>(rows.data()), rows.size() / 2);
  return Tensor::from_rows(MPI_COMM_WORLD, pairs, shape.samples, shape.times);
}

Dense whole(const Tensor& a) {
  if (!a.shape().complex) return gathered(world(), a.shape(), a.own_rows(), a.rows());
  const std::vector<Complex> rows = a.complex_rows();
  return gathered(world(), a.shape(), a.own_rows(), as_doubles(std::span(rows)));
}

Matrix circulant(const Tensor& a) { return block_circulant(whole(a)); }

bool is_orthogonal(const Tensor& a) {
  const Matrix matrix = circulant(a);
  return distance(linalg::adjoint_product(matrix, matrix), Matrix::identity(matrix.cols())) < 1e-13;
}

/// The share of a tensor that lies at the positions (i, j) for which `outside` holds.
double share_outside(const Tensor& a, const std::function<bool(Index, Index)>& outside) {
  Dense inside = whole(a);
  inside.apply([&](Complex value, Index i, Index j, Index) { return outside(i, j) ? 0 : value; });
  return distance(inside, whole(a));
}

}  // namespace

BOOST_AUTO_TEST_SUITE(algebra)

BOOST_AUTO_TEST_CASE(operations_equal_those_of_block_circulant_matrices) {
  for (const Shape shape : algebra_shapes) {
    const Dense a = random_tensor(1, shape);
    const Dense b = random_tensor(2, {shape.samples, 2, shape.times, shape.complex});
    const Tensor x = spread(a);
    const Matrix matrix = block_circulant(a);
    BOOST_TEST(distance(whole(t_product(x, spread(b))), circulant_product(a, b)) < 1e-13);
    BOOST_TEST(distance(circulant(t_transpose(x)), linalg::adjoint(matrix)) < 1e-13);
    BOOST_TEST(distance(circulant(t_pseudo_inverse(x)), linalg::pseudo_inverse(matrix)) < 1e-11);
    BOOST_TEST(distance(whole(x + x - x), a) < 1e-13);
    const Tensor one = t_identity(MPI_COMM_WORLD, shape.space, shape.times, shape.complex);
    BOOST_TEST(distance(circulant(one), Matrix::identity(matrix.rows())) < 1e-14);
    BOOST_TEST(std::abs(t_spectral_norm(x) / two_norm(matrix) - 1) < 1e-13);
    BOOST_TEST(
        std::abs(std::pow(t_frobenius_norm(x), 2) / linalg::squared_norm(unfold(a).values()) - 1) <
        1e-13);
    const Tensor square = spread(random_tensor(3, {3, 3, shape.times, shape.complex}));
    BOOST_TEST(distance(plain_product(circulant(t_inverse(square)), circulant(square)),
                        Matrix::identity(3 * shape.times)) < 1e-12);
  }
}

BOOST_AUTO_TEST_CASE(decompositions_multiply_back_and_have_their_structure) {
  for (const Shape shape : algebra_shapes) {
    const Dense a = random_tensor(4, shape);
    const auto [u, s, w] = t_svd(spread(a));
    BOOST_TEST(distance(whole(t_product(t_product(u, s), t_transpose(w))), a) < 1e-13);
    BOOST_TEST(is_orthogonal(u));
    BOOST_TEST(is_orthogonal(w));
    BOOST_TEST(share_outside(s, std::not_equal_to()) < 1e-14);

    const TQr plain = t_qr(spread(a));
    BOOST_TEST(distance(whole(t_product(plain.q, plain.r)), a) < 1e-13);
    BOOST_TEST(is_orthogonal(plain.q));
    BOOST_TEST(share_outside(plain.r, std::greater()) < 1e-14);

    const PivotedTQr pivoted = pivoted_t_qr(spread(a));
    Dense permuted = a;
    permuted.apply([&](Complex, Index i, Index j, Index t) { return a(i, pivoted.pivots[j], t); });
    BOOST_TEST(distance(whole(t_product(pivoted.q, pivoted.r)), permuted) < 1e-13);
    BOOST_TEST(distance(whole(t_product(spread(a), pivoted.p)), permuted) < 1e-13);
    const Matrix first = fourier(whole(pivoted.r)).slices[0];
    for (Index j = 1; j < std::min(shape.space, shape.samples); ++j) {
      BOOST_TEST(std::abs(first(j, j)) <= std::abs(first(j - 1, j - 1)));
    }
  }
}

BOOST_AUTO_TEST_CASE(the_truncated_t_svd_is_the_best_approximation) {
  for (Index seed = 0; seed < 4; ++seed) {
    const Shape shape{9, 6, 3 + seed, seed == 3};
    const Dense dense = random_tensor(seed, shape);
    const Tensor a = spread(dense);
    const auto [u, s, w] = t_svd(a, 2);
    BOOST_TEST(is_orthogonal(u));
    BOOST_TEST(is_orthogonal(w));
    const Tensor rest = a - t_product(t_product(u, s), t_transpose(w));
    double next = 0;
    for (const Matrix& slice : fourier(dense).slices)
      next = std::max(next, linalg::svd(slice).values[2]);
    BOOST_TEST(std::abs(t_spectral_norm(rest) / next - 1) < 1e-12);
    const Tensor other = spread(random_tensor(seed + 9, {9, 2, shape.times, shape.complex}));
    BOOST_TEST(t_frobenius_norm(rest) <
               t_frobenius_norm(a - t_product(other, t_product(t_pseudo_inverse(other), a))));
  }
}

BOOST_AUTO_TEST_CASE(the_interpolation_projector_has_the_properties_of_the_paper) {
  for (Index seed = 0; seed < 4; ++seed) {
    const Index times = 2 + seed;
    const Tensor u = t_svd(spread(random_tensor(seed, {8, 5, times})), 3).u;
    std::vector<Index> places = pivoted_t_qr(t_transpose(u)).pivots;
    places.resize(3);
    const Tensor one = t_identity(MPI_COMM_WORLD, 8, times);
    const Tensor inverse = t_inverse(select_rows(u, places));
    const Tensor d = t_product(t_product(u, inverse), select_rows(one, places));
    const Tensor f = spread(random_tensor(seed + 20, {8, 1, times}));
    const Tensor df = t_product(d, f);

    BOOST_TEST(distance(whole(t_product(d, d)), whole(d)) < 1e-11);
    BOOST_TEST(distance(whole(select_rows(df, places)), whole(select_rows(f, places))) < 1e-11);
    BOOST_TEST(std::abs(t_spectral_norm(one - d) / t_spectral_norm(d) - 1) < 1e-11);
    BOOST_TEST(t_spectral_norm(df) <= t_spectral_norm(d) * t_spectral_norm(f));
    const double best = t_spectral_norm(f - t_product(u, t_product(t_transpose(u), f)));
    BOOST_TEST(best <= t_spectral_norm(f - df));
    BOOST_TEST(t_spectral_norm(f - df) <= t_spectral_norm(inverse) * best);
  }
}

BOOST_AUTO_TEST_CASE(what_is_not_defined_is_refused) {
  const Tensor a = spread(random_tensor(1, {4, 3, 5}));
  BOOST_TEST(refuses([&] { t_product(a, a); }, "does not fit"));
  BOOST_TEST(refuses([&] { t_inverse(a); }, "not square"));
  BOOST_TEST(refuses([&] { t_inverse(t_product(a, t_transpose(a))); }, "singular"));
  BOOST_TEST(refuses([&] { t_svd(a, 4); }, "1 to 3"));
  BOOST_TEST(refuses([&] { select_rows(a, std::vector<Index>{4}); }, "no row 4"));
  BOOST_TEST(refuses([&] { select_rows(a, {}); }, "no row is named"));
  BOOST_TEST(refuses([&] { Tensor::from_rows(MPI_COMM_WORLD, std::span<const double>(), 3, 5); },
                     "no rank has a row"));
  if (world().size() == 1) return;
  const Index own = world().is_root() ? 1 : 2;
  BOOST_TEST(refuses([&] { select_rows(a, {&own, 1}); }, "different values"));
  BOOST_TEST(refuses([&] { t_svd(a, own); }, "different values"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
