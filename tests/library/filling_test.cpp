#include "support.hpp"

namespace tqdeim::test {
namespace {

class Collected final : public RowSink {
 public:
  void write(Range /*rows*/, std::span<const double> some) override {
    values.insert(values.end(), some.begin(), some.end());
  }
  std::vector<double> values;
};

std::pair<Dense, Filling> filled(const Dense& gappy, const Resources& resources = {}) {
  LabelledRows data(gappy, {});
  Collected sink;
  const Filling found = fill(MPI_COMM_WORLD, data, sink, resources);
  return {gathered(world(), gappy.shape(), data.own_rows(), sink.values), found};
}

/// Each place is a slow wave of its own, so the others say nothing about it.
Dense slow_waves(bool complex) {
  return Dense(20, 6, 60, complex).apply([&](Complex, Index i, Index j, Index t) {
    const Complex wave = std::polar(
        1.0, (0.15 + 0.1 * random_uniform(i, j)) * to_double(t) + 9 * random_uniform(i, j + 6));
    return complex ? wave : wave.real();
  });
}

Dense without_a_tenth(Dense values) {
  return values.apply([](Complex x, Index i, Index j, Index t) {
    return random_uniform(i, 1000 * j + t) > 0.8 ? NAN : x;
  });
}

}  // namespace

BOOST_AUTO_TEST_SUITE(filling)

BOOST_AUTO_TEST_CASE(time_fills_what_the_other_places_cannot) {
  for (const bool complex : {false, true}) {
    const Dense truth = slow_waves(complex);
    Dense gappy = without_a_tenth(truth);
    const auto [whole, found] = filled(gappy);
    // Each place's mean would leave sqrt(0.1) = 0.32.
    BOOST_TEST(distance(whole, truth) < 0.06);
    BOOST_TEST(found.share_with_time > 0.8);
    const double error = distance(whole, truth) / std::sqrt(0.1);
    BOOST_TEST((found.error.value() > error / 2 && found.error.value() < 2 * error));
    Index gaps = 0;
    Index changed = 0;
    gappy.apply([&, &whole = whole](Complex x, Index i, Index j, Index t) {
      gaps += std::isnan(x.real()) ? 1 : 0;
      changed += whole(i, j, t) == x ? 0 : 1;
      return x;
    });
    BOOST_TEST((found.filled_values == gaps && changed == gaps));
  }
}

BOOST_AUTO_TEST_CASE(the_other_places_fill_what_time_cannot) {
  const Dense truth = mixtures(1, {40, 8, 10}, 2, 0);
  BOOST_TEST(distance(filled(without_a_tenth(truth)).first, truth) < 1e-3);
}

BOOST_AUTO_TEST_CASE(a_step_that_all_places_lack_is_bridged) {
  const Dense truth = slow_waves(false);
  Dense gappy = truth;
  gappy.apply([](Complex x, Index, Index j, Index t) { return t == 10 + 7 * j ? NAN : x; });
  BOOST_TEST(distance(filled(gappy).first, truth) < 0.2 * std::sqrt(1.0 / 60));
}

BOOST_AUTO_TEST_CASE(a_place_without_values_stays_empty_and_no_values_are_refused) {
  Dense gappy = without_a_tenth(slow_waves(false));
  gappy.apply([](Complex x, Index i, Index, Index) { return i == 3 ? NAN : x; });
  const auto [whole, found] = filled(gappy);
  const std::vector<double> values = whole.rows(Range{0, 20});
  BOOST_TEST(std::ranges::count_if(values, [](double x) { return std::isnan(x); }) == 6 * 60);
  BOOST_TEST(found.warnings.at(0).text().find("1 place without") != std::string::npos);
  gappy.apply([](Complex, Index, Index, Index) { return NAN; });
  BOOST_TEST(refuses([&] { filled(gappy); }, "every value is missing"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
