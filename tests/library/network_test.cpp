#include "method/estimators/network/examples.hpp"
#include "method/sensing/neighbours.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

/// A brief fit, since the longest training takes half a minute.
Model brief_network(const Dense& train, FitOptions options, int threads = 1) {
  options.method = Method::network;
  LabelledRows source(train, {});
  const Basis basis = basis_of(source, options);
  return finished(draft_of(basis, complete_options(options, train.shape(), {}),
                           {unlimited, threads}, {.effort = Effort::brief}));
}

/// Places 0 and 1 have one white signal. The others have products of its last values, which no
/// linear map finds.
Dense products(Index seed, Shape shape) {
  const auto signal = [&](Index j, Index t) {
    return Complex(random_uniform(seed, 5000 * j + t + 2),
                   shape.complex ? random_uniform(-seed, 5000 * j + t + 2) : 0);
  };
  return Dense(shape.space, shape.samples, shape.times, shape.complex)
      .apply([&](Complex, Index i, Index j, Index t) {
        return i < 2 ? to_double(i + 1) * signal(j, t) : 3.0 * signal(j, t) * signal(j, t - i % 2);
      });
}

}  // namespace

BOOST_AUTO_TEST_SUITE(network)

BOOST_AUTO_TEST_CASE(it_finds_products_of_readings_live_and_from_its_file) {
  const Folder folder;
  for (const bool complex : {false, true}) {
    const Model model =
        brief_network(products(1, {5, 1, 3000, complex}), {.keep = {0}, .window = 2})
            .with_times(40);
    const Dense test = products(2, {5, 1, 40, complex});
    const Dense field = estimate(model, test);
    BOOST_TEST(distance(steps_of(field, {1, 40}), steps_of(test, {1, 40})) < 0.06);
    BOOST_TEST(distance(followed(model, test.rows(model.sensors())), field) < 1e-12);
    BOOST_TEST(distance(estimate(reloaded(model, folder), test), field) < 1e-12);
  }
}

BOOST_AUTO_TEST_CASE(it_is_causal_with_gaps_and_a_twin_stands_in) {
  const Model model = brief_network(products(1, {5, 60, 30}), {.keep = {0, 1}, .window = 2});
  const Dense test = products(2, {5, 2, 30});
  for (const Index every : {1, 3}) {
    std::vector<double> readings = test.rows(model.sensors());
    for (Index t = 0; t < 60; t += every) readings[t] = NAN;
    const Dense field = reconstruct_dense(model, readings);
    BOOST_TEST(distance(steps_of(field, {1, 30}), steps_of(test, {1, 30})) < 0.15);
    BOOST_TEST(distance(followed(model, readings), field) < 1e-12);
    readings[60 + 20] += 1;
    const Dense changed = reconstruct_dense(model, readings);
    BOOST_TEST(distance(steps_of(changed, {0, 20}), steps_of(field, {0, 20})) == 0);
    BOOST_TEST(distance(changed, field) > 0.01);
  }
}

BOOST_AUTO_TEST_CASE(neither_the_threads_nor_the_unit_change_it) {
  Dense train = products(1, {5, 20, 30});
  Dense test = products(2, {5, 1, 30});
  const FitOptions options{.keep = {0}, .window = 2};
  Dense field = estimate(brief_network(train, options), test);
  BOOST_TEST(distance(estimate(brief_network(train, options, 2), test), field) == 0);
  for (Dense* each : {&train, &test})
    each->apply([](Complex value, Index, Index, Index) { return 1e-200 * (value + 5.0); });
  // Rounding takes the training another way, to as good an end.
  const auto back = [](Complex value, Index, Index, Index) { return 1e200 * value - 5.0; };
  field = estimate(brief_network(train, options), test);
  BOOST_TEST(distance(steps_of(field.apply(back), {1, 30}), steps_of(test.apply(back), {1, 30})) <
             0.1);
}

BOOST_AUTO_TEST_CASE(a_long_record_gives_amounts_beyond_the_instants_of_its_basis) {
  const Dense train = products(1, {4, 1, 30'000});
  LabelledRows source(train, {});
  const Basis basis = basis_of(source, {.method = Method::network, .sensors = 1});
  const Patterns& patterns = *basis.patterns;
  const auto targets = tqdeim::network::targets_of(basis, 2, 40'000);
  BOOST_REQUIRE(std::ssize(targets.steps) == 30'000);
  BOOST_REQUIRE(std::ssize(patterns.steps) < 30'000);
  double worst = 0;
  for (Index i = 0; i < 2 * std::ssize(patterns.steps); ++i)
    worst = std::max(worst, std::abs(targets.unit * targets.amounts(patterns.steps[i / 2], i % 2) -
                                     patterns.amounts(i / 2, i % 2)));
  BOOST_TEST(worst < 1e-5);
}

// The square of a signal explains most of the variance, but hides the sign that the signal has.
BOOST_AUTO_TEST_CASE(a_sensor_moves_to_the_place_that_determines_the_state) {
  const Dense train = Dense(7, 1000, 2).apply([](Complex, Index i, Index j, Index t) {
    const double x = random_uniform(1, 2 * j + t);
    return i == 5 ? x : i < 4 ? 3 * x * x : std::cos(6 * x);
  });
  LabelledRows source(train, {});
  for (const bool forbidden : {false, true}) {
    FitOptions options{.method = Method::network, .modes = 7, .sensors = 1};
    if (forbidden) options.forbid = {5};
    const Basis basis = basis_of(source, options);
    const Resources resources{unlimited, 2};
    const Training training{basis, options, resources, probe_for(options, {}, 7), {}, {}};
    Placement placement = place_for_instants(training);
    BOOST_TEST(placement.sensors()[0] != 5);
    const auto targets = tqdeim::network::targets_of(basis, 3, 2000);
    move_to_tell_states_apart(basis, {targets.steps, targets.amounts}, placement, resources);
    BOOST_TEST((placement.sensors()[0] == 5) == !forbidden);
  }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
