#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <set>

#include "core/lists.hpp"
#include "core/threads.hpp"
#include "io/results/model_format.hpp"
#include "linalg/matern.hpp"
#include "linalg/real.hpp"
#include "linalg/tall.hpp"
#include "linalg/time_transform.hpp"
#include "linalg/vectors.hpp"
#include "linalg/wide_product.hpp"
#include "method/estimators/search.hpp"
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

void for_each_kind_of_product(const std::function<void()>& check) {
  const bool before = linalg::outruns_blas();
  linalg::outruns_blas() = false;
  check();
  linalg::outruns_blas() = true;
  for_each_width(check);
  linalg::outruns_blas() = before;
}

/// With a spare column.
template <class T>
MatrixOf<T> random_of(Index seed, Index height, Index width) {
  MatrixOf<T> all(height, width + 1);
  for (Index i = 0; T & value : all.values()) {
    value = static_cast<T>(random_uniform(seed, i++));
    if constexpr (std::is_same_v<T, Complex>) value.imag(random_uniform(-seed, i));
  }
  return all;
}

/// The bits of `ops` say which factors are adjoint.
template <class T>
void check_product(Index rows, Index cols, Index inner, int ops, double tolerance) {
  const bool turns_a = ops % 2 == 1;
  const bool turns_b = ops / 2 == 1;
  const MatrixOf<T> a = turns_a ? random_of<T>(1, inner, rows) : random_of<T>(1, rows, inner);
  const MatrixOf<T> b = turns_b ? random_of<T>(2, cols, inner) : random_of<T>(2, inner, cols);
  const auto op = [](bool turns) { return turns ? linalg::Op::adjoint : linalg::Op::plain; };
  for (const float beta : {0.0F, 0.5F}) {
    const MatrixOf<T> before = random_of<T>(3, rows, cols);
    MatrixOf<T> c = before;
    for (Index i = 0; beta == 0 && i < rows; ++i) std::fill_n(&c(i, 0), cols, T(NAN));
    const View<const T> left = a.view().left(a.cols() - 1);
    const View<const T> right = b.view().left(b.cols() - 1);
    if constexpr (std::is_same_v<T, float>) {
      linalg::multiply_singles(-2, left, op(turns_a), right, op(turns_b), beta,
                               c.view().left(cols));
    } else {
      linalg::multiply_add(-2, left, op(turns_a), right, op(turns_b), beta, c.view().left(cols));
    }
    Index wrong = 0;
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j < cols; ++j) {
        Complex sum = double{beta} * Complex(before(i, j));
        for (Index k = 0; k < inner; ++k)
          sum -= 2.0 * (turns_a ? std::conj(Complex(a(k, i))) : Complex(a(i, k))) *
                 (turns_b ? std::conj(Complex(b(j, k))) : Complex(b(k, j)));
        wrong += std::abs(sum - Complex(c(i, j))) < tolerance ? 0 : 1;
      }
      wrong += c(i, cols) == before(i, cols) ? 0 : 1;
    }
    BOOST_TEST(wrong == 0);
  }
}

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

BOOST_AUTO_TEST_CASE(sums_of_squares_and_outer_products_equal_plain_ones) {
  for_each_width([] {
    for (const Index cols : {1, 2, 3, 4, 7, 21}) {
      const Matrix a = random_matrix(cols, 9, cols);
      Matrix squares = a;
      for (Complex& value : squares.values()) value = std::norm(value);
      const Matrix weights = random_matrix(30, cols, 1);
      Matrix sums = random_matrix(31, 9, 1);
      linalg::multiply_squares(a, weights, sums.view());
      BOOST_TEST(distance(sums, plain_product(squares, weights)) < 1e-14);

      const Matrix row = random_matrix(32, 1, cols);
      Matrix expected = plain_product(sums, row);
      std::ranges::transform(a.values(), expected.values(), expected.values().begin(),
                             std::minus());
      Matrix wider(9, cols + 1);
      linalg::subtract_outer(a, sums, row, wider.view().left(cols));
      BOOST_TEST(distance(wider.view().left(cols), expected) < 1e-14);
      BOOST_TEST(linalg::squared_norm(wider.view().col_block({cols, cols + 1})) == 0);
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

BOOST_AUTO_TEST_CASE(a_ridge_shrinks_an_exact_fit_by_the_known_share) {
  RealMatrix gram = RealMatrix::identity(7);
  for (double& value : gram.values()) value *= 3;
  RidgePath path{random_real(1, 50, 7), gram, random_real(2, 7, 3), {}};
  path.truth = linalg::product(path.features, linalg::Op::plain, path.right, linalg::Op::plain);
  for (double& value : path.right.values()) value *= 3;
  for (const bool diagonal : {false, true}) {
    if (diagonal) path.diagonalise();
    for (const double ridge : {1e-9, 1e-3, 1.0, 300.0}) {
      const double lost = ridge / (3 + ridge);
      const double found = std::sqrt(linalg::squared_norm(path.errors(ridge).values()) /
                                     linalg::squared_norm(path.truth.values()));
      BOOST_TEST(std::abs(found - lost) < 1e-14);
    }
  }
}

BOOST_AUTO_TEST_CASE(products_equal_their_definition_with_and_without_blas) {
  // The sizes end within a tile, a strip and a block.
  for_each_kind_of_product([] {
    for (const auto& [rows, cols, inner] :
         {std::array<Index, 3>{2, 2, 0}, {3, 5, 1}, {8, 24, 7}, {70, 49, 260}, {9, 390, 5}}) {
      for (const int ops : {0, 1, 2, 3}) {
        check_product<float>(rows, cols, inner, ops, 1e-3);
        check_product<double>(rows, cols, inner, ops, 1e-11);
        check_product<Complex>(rows, cols, inner, ops, 1e-11);
      }
    }
  });
}

BOOST_AUTO_TEST_CASE(factors_and_solutions_multiply_back_with_and_without_blas) {
  using linalg::Op;
  const auto is_near = [](const RealMatrix& a, const RealMatrix& b) {
    return std::ranges::equal(a.values(), b.values(),
                              [](double x, double y) { return std::abs(x - y) < 1e-10; });
  };
  for_each_kind_of_product([&] {
    for (const Index size : {1, 48, 49, 205}) {
      const RealMatrix a = random_real(size, size + 100, size);
      RealMatrix gram(size, size);
      linalg::add_gram(a, gram.view());
      BOOST_TEST(is_near(gram, linalg::product(a, Op::adjoint, a, Op::plain)));
      RealMatrix root = gram;
      BOOST_TEST_REQUIRE(linalg::cholesky(root.view()));
      BOOST_TEST(is_near(linalg::product(root, Op::plain, root, Op::adjoint), gram));
      RealMatrix rows = a;
      linalg::solve_rows(root, rows.view());
      BOOST_TEST(is_near(linalg::product(rows, Op::plain, root, Op::adjoint), a));
      RealMatrix columns = random_real(1, size, 11);
      linalg::solve_factored(root, columns.view());
      BOOST_TEST(
          is_near(linalg::product(gram, Op::plain, columns, Op::plain), random_real(1, size, 11)));
      gram(size - 1, size - 1) = -1;
      BOOST_TEST(!linalg::cholesky(gram.view()));
    }
  });
}

BOOST_AUTO_TEST_CASE(a_crew_keeps_its_threads_and_passes_failures_on) {
  const Crew crew;
  std::set<pid_t> threads;
  for (int call = 0; call < 50; ++call) {
    std::array<pid_t, 3> own{};
    std::atomic<int> inner = 0;
    run_workers(2 + call % 2, [&](int worker) {
      own.at(worker) = static_cast<pid_t>(syscall(SYS_gettid));
      run_workers(2, [&](int) { ++inner; });
    });
    BOOST_TEST(inner == 2 * (2 + call % 2));
    threads.insert(own.begin(), own.begin() + 2 + call % 2);
    BOOST_CHECK_THROW(run_workers(3,
                                  [&](int worker) {
                                    if (worker == call % 3) throw std::range_error("on purpose");
                                  }),
                      std::range_error);
  }
  BOOST_TEST(threads.size() == 3);
}

BOOST_AUTO_TEST_CASE(a_walk_crosses_a_plateau_and_turns_back_on_a_slope) {
  struct Setting {
    Index at = 2;
    bool operator==(const Setting&) const = default;
  };
  constexpr std::array scores{0.1, 30.0, 10.0, 10.0, 11.0, 4.0, 9.0, 0.2};
  const auto judge = [&](std::span<Setting> some) {
    std::vector<double> found;
    for (const Setting each : some) found.push_back(scores.at(each.at));
    return found;
  };
  for (const auto& [reach, best] : {std::pair{1.05, 2}, {2.0, 5}, {HUGE_VAL, 0}}) {
    CoordinateSearch<Setting> search(judge, Setting());
    search.walk(&Setting::at, indices_below(std::ssize(scores)), reach);
    BOOST_TEST(search.best().proposed.at == best);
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
