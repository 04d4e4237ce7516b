#include "io/results/model_format.hpp"
#include "linalg/matern.hpp"
#include "linalg/real.hpp"
#include "linalg/tall.hpp"
#include "linalg/time_transform.hpp"
#include "method/estimators/window/ridge_path.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

Matrix compressed(ConstView a, Index block_rows) {
  linalg::RowCompressor compressor(a.rows, a.cols);
  for_each_piece({0, a.rows}, block_rows,
                 [&](Range rows) { compressor.absorb(a.row_block(rows), rows.begin); });
  return compressor.factor();
}

RealMatrix random_real(Index seed, Index rows, Index cols) {
  RealMatrix all(rows, cols);
  for (Index i = 0; i < rows * cols; ++i) all.values()[i] = random_normal(seed, i);
  return all;
}

Matrix plain_gram(ConstView a) { return plain_product(linalg::adjoint(a), a); }

}  // namespace

BOOST_AUTO_TEST_SUITE(kernels)

BOOST_AUTO_TEST_CASE(the_factor_has_the_gram_matrix_of_the_rows) {
  for_each_width([] {
    for (const Index cols : {1, 2, 3, 4, 5, 8, 9, 13, 16, 17, 26, 37}) {
      for (const Index rows : {1, 7, 38, 145, 401}) {
        const Matrix a = random_matrix(rows + cols, rows, cols);
        const Matrix expected = plain_gram(a);
        BOOST_TEST(distance(plain_gram(compressed(a, rows)), expected) < 1e-14);
        BOOST_TEST(distance(plain_gram(compressed(a, 5)), expected) < 1e-14);
        BOOST_TEST(distance(linalg::gram(a), expected) < 1e-14);
      }
    }
  });
}

BOOST_AUTO_TEST_CASE(the_plain_kernels_agree_with_blas) {
  namespace plain = linalg::plain;
  using linalg::Op;
  const auto near = [](const RealMatrix& a, const RealMatrix& b) {
    return std::ranges::equal(a.values(), b.values(),
                              [](double x, double y) { return std::abs(x - y) < 1e-11; });
  };
  for_each_width([&] {
    for (const Index size : {1, 2, 3, 5, 8, 9, 19}) {
      const RealMatrix a = random_real(size, size + 6, size);
      const RealMatrix gram = linalg::product(a, Op::adjoint, a, Op::plain);
      RealMatrix root = random_real(0, size, size);
      plain::multiply_add(1, a, Op::adjoint, a, 0, root.view());
      BOOST_TEST(near(root, gram));
      RealMatrix column(a.rows(), 1);
      plain::multiply_vector(a, gram.view().row(0), column.values());
      BOOST_TEST(near(column, linalg::product(a, Op::plain, gram.view().left(1), Op::plain)));
      BOOST_REQUIRE(plain::cholesky(root.view()));
      RealMatrix solved = gram;
      plain::solve_factored(root, solved.view());
      BOOST_TEST(near(solved, RealMatrix::identity(size)));
      plain::invert_lower(root.view(), column.values());
      BOOST_TEST(near(linalg::product(linalg::product(root, Op::plain, gram, Op::plain), Op::plain,
                                      root, Op::adjoint),
                      solved));
      solved(size - 1, size - 1) = -1;
      BOOST_TEST(!plain::cholesky(solved.view()));
    }
  });
}

BOOST_AUTO_TEST_CASE(the_shortest_solution_is_that_of_the_pseudo_inverse) {
  for (const auto& [rows, rank, cols] :
       {std::array<Index, 3>{1, 1, 4}, {5, 5, 9}, {9, 4, 4}, {30, 7, 20}, {40, 40, 41}}) {
    RealMatrix a = linalg::product(random_real(1, rows, rank), linalg::Op::plain,
                                   random_real(2, rank, cols), linalg::Op::plain);
    RealMatrix b = random_real(3, rows, 1);
    Matrix complex_a(rows, cols);
    Matrix complex_b(rows, 1);
    std::ranges::copy(a.values(), complex_a.values().begin());
    std::ranges::copy(b.values(), complex_b.values().begin());
    std::vector<double> x(cols);
    linalg::plain::solve_shortest(a.view(), b.values(), linalg::rounding_level, x);
    Matrix found(cols, 1);
    std::ranges::copy(x, found.values().begin());
    BOOST_TEST(distance(found, linalg::product(linalg::pseudo_inverse(linalg::svd(complex_a), rank),
                                               complex_b)) < 1e-10);
  }
}

BOOST_AUTO_TEST_CASE(small_singular_values_and_their_vectors_survive) {
  for_each_width([] {
    for (const Index cols : {7, 30, 110}) {
      const auto value = [&](Index j) { return std::pow(1e-12, to_double(j) / to_double(cols)); };
      Matrix left = linalg::qr(random_matrix(1, 300, cols), linalg::Extent::thin).q;
      const Matrix right = linalg::qr(random_matrix(2, cols, cols), linalg::Extent::thin).q;
      for (Index j = 0; j < cols; ++j) linalg::scale(left.view().col_block({j, j + 1}), value(j));
      const Matrix a = plain_product(left, linalg::adjoint(right));
      const auto found = linalg::right_vectors(compressed(a, 300), cols / 2, 0);
      BOOST_TEST_REQUIRE(std::ssize(found.values) == cols);
      for (Index j = 0; j < cols; ++j) BOOST_TEST(std::abs(found.values[j] - value(j)) < 2e-15);
      const Matrix overlap = linalg::adjoint_product(right, found.vectors);
      for (Index j = 0; j < cols / 2; ++j)
        BOOST_TEST(std::abs(std::abs(overlap(j, j)) - 1) < 1e-13);
    }
  });
}

BOOST_AUTO_TEST_CASE(zero_repeated_and_real_columns_give_a_real_factor) {
  for_each_width([] {
    Matrix a = random_matrix(3, 200, 11, false);
    for (Index i = 0; i < a.rows(); ++i) {
      a(i, 0) = a(i, 5) = 0;
      a(i, 7) = a(i, 2);
      a(i, 9) *= 1e-170;
    }
    const Matrix r = compressed(a, 200);
    BOOST_TEST(distance(plain_gram(r), plain_gram(a)) < 1e-14);
    BOOST_TEST(std::ranges::all_of(r.values(), [](Complex value) { return value.imag() == 0; }));
    const auto found = linalg::right_vectors(r, 11, 1e-12);
    BOOST_TEST(found.values.size() == 7U);
    BOOST_TEST(
        std::ranges::all_of(found.vectors.values(), [](Complex z) { return z.imag() == 0; }));
    BOOST_TEST(linalg::squared_norm(compressed(Matrix(50, 6), 50).values()) == 0);
  });
}

BOOST_AUTO_TEST_CASE(tall_products_equal_plain_ones_also_in_place) {
  for_each_width([] {
    for (const Index inner : {0, 1, 6, 21, 67}) {
      for (const Index cols : {1, 2, 3, 5, 12, 15, 21, 39}) {
        Matrix a = random_matrix(inner, 75, inner);
        const Matrix b = random_matrix(cols + 50, inner, cols);
        const Matrix expected = plain_product(a, b);
        Matrix wider = random_matrix(7, 75, cols + 1);
        const Matrix beside(wider.view().col_block({cols, cols + 1}));
        linalg::multiply_tall(a, b, wider.view().left(cols));
        BOOST_TEST(distance(wider.view().left(cols), expected) < 1e-14);
        BOOST_TEST(distance(wider.view().col_block({cols, cols + 1}), beside) == 0);
        if (cols > inner) continue;
        const MatrixView packed{a.values().data(), 75, cols, cols};
        linalg::multiply_tall(a, b, packed);
        BOOST_TEST(distance(packed, expected) < 1e-14);
      }
    }
  });
}

BOOST_AUTO_TEST_CASE(tall_products_of_real_and_of_triangular_matrices) {
  for_each_width([] {
    for (const Index size : {1, 5, 14, 40}) {
      const Matrix a = random_matrix(1, 70, size, false);
      Matrix b = random_matrix(2, size, size, false);
      Matrix c(70, size);
      linalg::multiply_tall(a, b, c.view());
      BOOST_TEST(std::ranges::all_of(c.values(), [](Complex z) { return z.imag() == 0; }));
      b = linalg::qr(random_matrix(3, size, size), linalg::Extent::thin).r;
      linalg::multiply_tall(a, b, c.view(), linalg::Form::upper);
      BOOST_TEST(distance(c, plain_product(a, b)) < 1e-14);
    }
  });
}

BOOST_AUTO_TEST_CASE(the_product_of_one_row_is_that_row_of_the_product) {
  using linalg::Op;
  const RealMatrix a = random_real(1, 2, 5);
  for (const Op op : {Op::plain, Op::adjoint}) {
    const RealMatrix b = op == Op::plain ? random_real(2, 5, 3) : random_real(2, 3, 5);
    RealMatrix both = random_real(3, 2, 3);
    RealMatrix one = both;
    linalg::multiply_add(2, a, Op::plain, b, op, -3, both.view());
    linalg::multiply_add(2, a.view().top(1), Op::plain, b, op, -3, one.view().top(1));
    for (Index j = 0; j < 3; ++j) BOOST_TEST(std::abs(one(0, j) - both(0, j)) < 1e-13);
  }
}

BOOST_AUTO_TEST_CASE(the_matern_kernel_equals_its_formula) {
  for_each_width([] {
    std::vector<double> squares{-1e-9, 0, 1e300, INFINITY};
    for (Index i = 0; i < 999; ++i)
      squares.push_back(std::pow(10, 3 + 2.5 * random_uniform(1, i)) - 3);
    std::vector<double> values = squares;
    linalg::matern_of_squares(values);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double d = std::sqrt(std::clamp(squares[i], 0.0, 1e6));
      const double expected = (1 + d) * std::exp(-d);
      BOOST_TEST(std::abs(values[i] - expected) < 1e-15 * expected + 1e-250);
    }
  });
}

BOOST_AUTO_TEST_CASE(the_errors_of_all_ridges_keep_their_digits_when_the_fit_is_nearly_exact) {
  const std::array ridges{1e-12, 1e-6, 1.0};
  RidgePath path{random_real(1, 50, 7), std::vector(7, 1.0), random_real(2, 7, 3), {}};
  path.truth = linalg::product(path.features, linalg::Op::plain, path.right, linalg::Op::plain);
  const std::vector<double> squares = path.squared_errors(ridges);
  for (std::size_t r = 0; r < ridges.size(); ++r) {
    const double lost = ridges.at(r) / (1 + ridges.at(r));
    BOOST_TEST(std::abs(squares[r] / linalg::squared_norm(path.truth.values()) / lost / lost - 1) <
               1e-14 / lost);
  }
}

BOOST_AUTO_TEST_CASE(the_checksum_equals_its_definition) {
  for_each_width([] {
    std::vector<std::uint64_t> words;
    std::uint64_t expected = 0;
    for (std::uint64_t position = 1ULL << 40U; words.size() < 70; ++position) {
      io::Checksum sum;
      sum.add(words.data(), std::ssize(words), Index{1} << 40U);
      BOOST_TEST(sum.total(Communicator(MPI_COMM_SELF)) == expected);
      words.push_back(scramble(position));
      expected += (words.back() ^ words.back() >> 32U) * (2 * position + 1);
    }
  });
}

BOOST_AUTO_TEST_CASE(transforms_equal_the_definition_at_every_kind_of_length) {
  for_each_width([] {
    for (const Index times : {1, 2, 3, 12, 17, 34, 57, 64, 68, 101, 115, 191, 501, 523}) {
      for (const bool complex : {false, true}) {
        const Index tubes_of_a_row = times < 200 && !complex ? 37 : 5;
        const linalg::Frequencies frequencies{times, complex};
        const Dense tubes = random_tensor(times, {1, tubes_of_a_row, times, complex});
        const std::vector<double> values = tubes.rows(Range{0, 1});
        const auto transform = linalg::make_time_transform(frequencies);
        Matrix spectrum(frequencies.count(), tubes_of_a_row);
        transform->forward(values.data(), spectrum.view());
        BOOST_TEST(distance(spectrum, unfold(fourier(tubes)).view().top(spectrum.rows())) < 1e-14);
        if (!complex) BOOST_TEST(spectrum(0, 3).imag() == 0);
        if (!complex && times % 2 == 0) BOOST_TEST(spectrum(times / 2, 3).imag() == 0);
        std::vector<double> back(values.size());
        transform->backward(spectrum, back.data());
        BOOST_TEST(std::ranges::equal(back, values,
                                      [](double a, double b) { return std::abs(a - b) < 1e-13; }));
      }
    }
  });
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
