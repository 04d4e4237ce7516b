#include "algebra/left_svd.hpp"
#include "linalg/gram_factor.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

using Decay = std::function<double(double j)>;

/// A matrix with known singular values and vectors.
struct Known {
  Matrix left;
  Matrix right;
  std::vector<double> values;
  Matrix whole;

  Known(Matrix spanning, const Decay& decay, bool complex = true)
      : left(linalg::qr(spanning, linalg::Extent::thin).q),
        right(linalg::qr(random_matrix(2, left.cols(), left.cols(), complex), linalg::Extent::thin)
                  .q) {
    spanning = left;
    for (Index j = 0; j < left.cols(); ++j) {
      values.push_back(decay(to_double(j)));
      linalg::scale(spanning.view().col_block({j, j + 1}), values[j]);
    }
    whole = linalg::product_adjoint(spanning, right);
  }

  /// The least change of the matrix that would explain how far vector j is off.
  [[nodiscard]] double change_behind(ConstView truth, ConstView found, Index j) const {
    const Matrix overlap = linalg::adjoint_product(truth, found.col_block({j, j + 1}));
    double most = 0;
    for (Index k = 0; k < overlap.rows(); ++k)
      most = std::max(most, std::abs(overlap(k, 0) * (values[j] - values[k])));
    return most;
  }
};

double falls_then_creeps(double j) { return j < 3 ? std::pow(0.01, j) : 1e-6 * std::pow(0.99, j); }

/// Its large part lies in two rows, which a sample of the rows misses.
Known with_hidden_rows() {
  Matrix spanning = random_matrix(1, 4000, 24);
  for (Index i = 0; i < spanning.rows(); ++i) {
    spanning(i, 0) = i == 1234 ? 1 : 0;
    spanning(i, 1) = i == 2345 ? 1 : 0;
  }
  return {spanning, [](double j) { return (j < 2 ? 1 : 1e-9) * std::pow(0.9, j); }};
}

}  // namespace

BOOST_AUTO_TEST_SUITE(gram)

BOOST_AUTO_TEST_CASE(the_factor_is_as_good_as_that_of_a_qr_however_the_values_decay) {
  constexpr Index modes = 6;
  const std::vector<Decay> decays{[](double j) { return std::pow(0.999, j); },
                                  [](double j) { return 1 / (1 + j); },
                                  [](double j) { return std::pow(0.2, j); }, falls_then_creeps,
                                  [](double j) { return j < 4 ? 1 / (1 + j) : 0; }};
  for (const Index cols : {25, 171}) {
    for (const Decay& decay : decays) {
      const Known a(random_matrix(1, 701, cols), decay);
      const double allowed = 1e-13 * std::sqrt(linalg::squared_norm(a.values));
      const linalg::Resolution wanted{modes, linalg::rounding_level};
      for_each_width([&] {
        const linalg::GramFactor found =
            linalg::gram_factor(a.whole, wanted).value_or(linalg::GramFactor());
        BOOST_TEST_REQUIRE(found.factor.rows() > 0);
        auto [values, vectors] = linalg::right_vectors(found.factor, modes, wanted.floor);
        BOOST_TEST(wanted.is_met(values, cols, found.error));
        BOOST_TEST(vectors.cols() == std::min(modes, linalg::count_above(a.values, 0)));
        for (Index j = 0; j < vectors.cols(); ++j)
          BOOST_TEST(a.change_behind(a.right, vectors, j) < allowed);
        values.resize(cols);
        for (Index j = 0; j <= modes; ++j) BOOST_TEST(std::abs(values[j] - a.values[j]) < allowed);
        // What docs/speed.md says of the later ones.
        for (Index j = modes + 1; j < cols; ++j)
          BOOST_TEST(std::abs(values[j] * values[j] - a.values[j] * a.values[j]) <=
                     allowed * std::max(a.values[modes], wanted.floor));
      });
    }
  }
}

BOOST_AUTO_TEST_CASE(real_zero_repeated_and_tiny_columns_give_a_real_factor) {
  for_each_width([] {
    for (const Index cols : {13, 330}) {
      Matrix a = random_matrix(3, 1400, cols, false);
      for (Index i = 0; i < a.rows(); ++i) {
        a(i, 0) = a(i, 5) = 0;
        a(i, 7) = a(i, 2);
        a(i, 9) *= 1e-170;
      }
      const Matrix f = linalg::gram_factor(a, {3, 0}).value_or(linalg::GramFactor()).factor;
      BOOST_TEST_REQUIRE(f.rows() > 0);
      BOOST_TEST(distance(linalg::adjoint_product(f, f), linalg::adjoint_product(a, a)) < 1e-14);
      BOOST_TEST(std::ranges::all_of(f.values(), [](Complex value) { return value.imag() == 0; }));
    }
  });
}

BOOST_AUTO_TEST_CASE(the_check_fails_where_the_sample_misleads) {
  const Known a = with_hidden_rows();
  const linalg::Resolution wanted{5, 0};
  const auto found = linalg::gram_factor(a.whole, wanted).value_or(linalg::GramFactor());
  BOOST_TEST_REQUIRE(found.factor.rows() > 0);
  std::vector<double> values = linalg::right_vectors(found.factor, 5, 0).values;
  BOOST_TEST(!wanted.is_met(values, 24, found.error));
  values.resize(24);
  BOOST_TEST(std::abs(values[4] / a.values[4] - 1) > 0.1);
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_SUITE(algebra)

BOOST_AUTO_TEST_CASE(each_slice_takes_a_route_that_resolves_it_on_every_grid) {
  constexpr Index modes = 5;
  const std::vector<Known> slices{
      {random_matrix(1, 4000, 24), falls_then_creeps},
      with_hidden_rows(),
      {random_matrix(3, 4000, 24), [](double j) { return 1 / (1 + j); }},
      {random_matrix(4, 4000, 24), [](double) { return 0; }}};
  for (const int groups : {1, world().size()}) {
    const Layout layout(world(), RowOwners(world(), uneven_share(world(), 4000).size()), {4, true},
                        groups);
    const Spectrum spectrum(layout, 24);
    for (Index k = 0; k < spectrum.local_slices(); ++k)
      copy(slices[layout.slices().begin + k].whole.view().row_block(layout.rows()),
           spectrum.slice(k));
    const LeftSvd svd = left_svd(spectrum, {modes}, 0, {.threads = 2}, {});
    std::vector<Index> all(4000);
    std::iota(all.begin(), all.end(), 0);
    const std::vector<Matrix> found = svd.vectors.gather_rows(all);
    for (Index k = 0; k < spectrum.local_slices(); ++k) {
      const Known& slice = slices[layout.slices().begin + k];
      BOOST_TEST(svd.ranks[k] == (slice.values[0] > 0 ? modes : 0));
      for (Index j = 0; j < svd.ranks[k]; ++j) {
        BOOST_TEST(std::abs(svd.right[k].values[j] - slice.values[j]) < 1e-13);
        BOOST_TEST(slice.change_behind(slice.left, found[k], j) < 2e-13);
      }
      if (svd.ranks[k] > 0)
        BOOST_TEST(distance(linalg::gram(found[k]), Matrix::identity(modes)) < 1e-10);
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
