#include <numbers>

#include "support.hpp"

namespace tqdeim::test {
namespace {

/// A white signal that moves on by one place in each step. So a sensor at place 0 tells the field
/// of h steps later exactly from place h on, and nothing of it before.
Dense belt(Index seed, Shape shape) {
  return Dense(shape.space, shape.samples, shape.times, shape.complex)
      .apply([&](Complex, Index i, Index j, Index t) {
        const Index at = 10'000 * j + t + 9 - i;
        return Complex(random_normal(seed, at), shape.complex ? random_normal(-seed, at) : 0);
      });
}

/// Each layer of each horizon.
std::vector<Dense> layers_of(const Model& model, const Dense& fields, double interval = 0) {
  const Shape shape = fields.shape();
  const Index count = (1 + std::ssize(model.summary().ahead)) * (interval > 0 ? 3 : 1);
  const Index size = model.own_rows().size() * shape.doubles_per_row();
  std::vector<double> all(count * size);
  reconstruct_into(model, {.values = fields.rows(model.sensors()), .times = shape.times}, all,
                   {interval}, {});
  std::vector<Dense> layers;
  for (Index i = 0; i < count; ++i)
    layers.push_back(
        gathered(world(), shape, model.own_rows(), std::span(all).subspan(i * size, size)));
  return layers;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(forecasts)

BOOST_AUTO_TEST_CASE(they_find_what_is_on_its_way_in_files_and_live) {
  const Folder folder;
  for (const bool complex : {false, true}) {
    const Dense train = belt(1, {4, 1, 2000, complex});
    FitOptions options{.method = Method::window, .keep = {0}, .window = 4};
    const Model plain = fit_dense(train, options).with_times(30);
    options.ahead = "3, 2,3";
    const Model model = reloaded(fit_dense(train, options), folder).with_times(30);
    BOOST_TEST(model.summary().ahead == (std::vector<Index>{2, 3}));
    const Dense test = belt(2, {4, 1, 30, complex});
    const std::vector<Dense> layers = layers_of(model, test);
    BOOST_TEST(distance(layers[0], estimate(plain, test)) < 1e-12);
    BOOST_TEST(distance(layers[0], estimate(model, test)) < 1e-12);
    for (const Index horizon : {1, 2}) {
      const Index lead = horizon + 1;
      BOOST_TEST(distance(followed(model, test.rows(model.sensors()), horizon), layers[horizon]) <
                 1e-12);
      for (Index i = 0; i < 4 * 20; ++i) {
        const Complex truth = i % 4 >= lead ? test(i % 4, 0, 4 + i / 4 + lead) : 0;
        BOOST_TEST(std::abs(layers[horizon](i % 4, 0, 4 + i / 4) - truth) < 0.3);
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(their_errors_stand_beside_those_of_holding_and_of_the_usual_sample) {
  const Dense train = belt(1, {4, 40, 24});
  const Model model =
      fit_dense(train, {.method = Method::window, .keep = {0}, .window = 4, .ahead = "2"});
  const Dense test = belt(2, {4, 3, 24});
  const Dense forecast = layers_of(model, test)[1];
  std::array<double, 3> squares{};
  for (Index n = 0; n < 4 * 3 * 22; ++n) {
    const auto [i, j, t] = std::array{n % 4, n / 4 % 3, n / 12};
    Complex usual;
    for (Index k = 0; k < 40; ++k) usual += train(i, k, t + 2) / 40.0;
    for (std::size_t which = 0; const Complex guess : {forecast(i, j, t), test(i, j, t), usual})
      squares.at(which++) += std::norm(guess - test(i, j, t + 2)) / (4 * 3 * 22);
  }
  const ValueErrors found = evaluate_dense(model, test).forecasts.at(0).values;
  BOOST_TEST(std::abs(found.rms_error - std::sqrt(squares[0])) < 1e-12);
  BOOST_TEST(std::abs(found.rms_persistence.value() - std::sqrt(squares[1])) < 1e-12);
  BOOST_TEST(std::abs(found.rms_baseline.value() - std::sqrt(squares[2])) < 1e-12);
}

// The sensor's own place is as unknown as the next, and must not be set to its reading.
BOOST_AUTO_TEST_CASE(their_intervals_are_wide_only_where_nothing_is_known) {
  const auto raised = [](Complex value, Index, Index, Index) { return value + 10.0; };
  const Model model = fit_dense(belt(1, {4, 1, 1500}).apply(raised), {.method = Method::window,
                                                                      .keep = {0},
                                                                      .nonnegative = true,
                                                                      .window = 4,
                                                                      .validate = true,
                                                                      .ahead = "2"});
  BOOST_TEST(std::abs(model.summary().forecast_errors.at(0) - std::numbers::sqrt2 / 2) < 0.06);
  const Dense test = belt(2, {4, 1, 1000}).apply(raised);
  const std::vector<Dense> layers = layers_of(model, test, 0.9);
  for (Index i = 0; i < 4; ++i) {
    double held = 0;
    double width = 0;
    double miss = 0;
    for (Index t = 300; t < 900; ++t) {
      const double truth = test(i, 0, t + 2).real();
      held +=
          layers[4](i, 0, t).real() <= truth && truth <= layers[5](i, 0, t).real() ? 1.0 / 600 : 0;
      width += (layers[5](i, 0, t) - layers[4](i, 0, t)).real() / 600;
      miss += std::norm(layers[3](i, 0, t) - truth) / 600;
    }
    BOOST_TEST(held > 0.84);
    BOOST_TEST(miss < 1.2);
    BOOST_CHECK_MESSAGE((i < 2 ? std::abs(width - 3.29) < 0.7 : width < 1), i << ": " << width);
  }
}

BOOST_AUTO_TEST_CASE(leads_that_cannot_be_learnt_are_refused) {
  const auto with = [](Method method, const char* ahead, Shape shape = {4, 6, 12}) {
    return [=] { fit_dense(belt(1, shape), {.method = method, .sensors = 1, .ahead = ahead}); };
  };
  BOOST_TEST(refuses(with(Method::t_wiener, "1"), "t-wiener does not use it"));
  for (const char* text : {"0", "-1", "1.5", "1,,2", "soon"})
    BOOST_TEST(refuses(with(Method::window, text), "no count of steps"));
  BOOST_TEST(refuses(with(Method::network, "1,10"), "at most 9 steps"));
  BOOST_TEST(
      refuses(with(Method::best, "20", {4, 1, 60}), "too far to validate on a record of 60 steps"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
