#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "method/estimators/window/tuning.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

/// One record. Places 0 and 1 have the same white signal, and each other one a mixture of its
/// value, that of a step before, and the mean of the two before that, about a level of its own.
Dense echoes(Index seed, Index times, bool complex = false) {
  const auto signal = [&](Index t) {
    return Complex(random_normal(seed, t + 3), complex ? random_normal(seed + 100, t + 3) : 0);
  };
  return Dense(7, 1, times, complex).apply([&](Complex, Index i, Index, Index t) {
    if (i < 2) return to_double(i + 1) * signal(t);
    return 10 * to_double(i) + random_normal(50, i) * signal(t) +
           random_normal(51, i) * signal(t - 1) +
           random_normal(52, i) * (signal(t - 2) + signal(t - 3));
  });
}

/// The squared error of the best linear map from some rows of one instant to all of them.
double linear_error(const Dense& record, std::span<const Index> sensors) {
  const Shape shape = record.shape();
  Matrix all(shape.space, shape.times);
  for (Index i = 0; i < shape.space; ++i) {
    Complex mean;
    for (Index t = 0; t < shape.times; ++t) mean += record(i, 0, t) / to_double(shape.times);
    for (Index t = 0; t < shape.times; ++t) all(i, t) = record(i, 0, t) - mean;
  }
  const Matrix seen = linalg::select_rows(all, sensors);
  return std::pow(
      distance(plain_product(plain_product(all, linalg::pseudo_inverse(seen)), seen), all), 2);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(window)

BOOST_AUTO_TEST_CASE(it_finds_a_field_that_is_made_of_earlier_readings) {
  for (const bool complex : {false, true}) {
    const Model model =
        fit_dense(echoes(1, 120, complex), {.method = Method::window, .keep = {0}}, {.threads = 2});
    const Dense test = echoes(2, 30, complex);
    BOOST_TEST(model.summary().window->steps >= 4);
    BOOST_TEST(distance(steps_of(estimate(model.with_times(30), test), {16, 30}),
                        steps_of(test, {16, 30})) < 1e-6);
  }
}

BOOST_AUTO_TEST_CASE(the_start_of_a_record_gets_the_expected_value) {
  const Model model =
      fit_dense(echoes(1, 3000), {.method = Method::window, .keep = {0}, .window = 4});
  const Dense first = estimate(model.with_times(1), echoes(2, 1));
  // What came before is white, so only the level and the reading count.
  for (Index i = 2; i < 7; ++i)
    BOOST_TEST(std::abs(first(i, 0, 0) - 10 * to_double(i) -
                        random_normal(50, i) * random_normal(2, 3)) < 0.3);
}

BOOST_AUTO_TEST_CASE(a_twin_stands_in_for_a_failed_sensor_and_for_gaps) {
  const Model model =
      fit_dense(echoes(1, 120), {.method = Method::window, .keep = {0, 1}, .window = 4})
          .with_times(30);
  const Dense test = echoes(2, 30);
  for (const Index every : {1, 3}) {
    std::vector<double> readings = test.rows(model.sensors());
    for (Index t = 0; t < 30; t += every) readings[t] = NAN;
    BOOST_TEST(distance(steps_of(reconstruct_dense(model, readings), {4, 30}),
                        steps_of(test, {4, 30})) < 1e-5);
  }
}

BOOST_AUTO_TEST_CASE(a_window_of_one_step_still_fills_a_gap_from_earlier_readings) {
  const Dense slow = Dense(2, 1, 400).apply(
      [](Complex, Index i, Index, Index t) { return std::sin(to_double((i + 1) * t) / 20); });
  const Model model = fit_dense(slow, {.method = Method::window, .sensors = 2, .window = 1});
  std::vector<double> readings = slow.rows(model.sensors());
  for (Index t = 10; t < 400; t += 10) readings[t] = NAN;
  BOOST_TEST(distance(reconstruct_dense(model, readings), slow) < 0.01);
}

BOOST_AUTO_TEST_CASE(the_kernel_finds_what_no_linear_map_can) {
  const auto powers = [](Index seed, Index times) {
    return Dense(3, 1, times).apply([&](Complex, Index i, Index, Index t) {
      return std::pow(random_uniform(seed, t), to_double(i + 1));
    });
  };
  const Model model =
      fit_dense(powers(1, 200), {.method = Method::window, .keep = {0}, .window = 1});
  const Dense test = powers(2, 50);
  BOOST_TEST(linear_error(test, model.sensors()) > 0.1);
  BOOST_TEST(distance(estimate(model.with_times(50), test), test) < 2e-3);
}

BOOST_AUTO_TEST_CASE(the_penalty_of_a_noisy_ridge_does_what_whitening_does) {
  // Few values, so that many centres coincide.
  RealMatrix readings(300, 2);
  RealMatrix amounts(300, 1);
  for (Index t = 0; t < 300; ++t) {
    for (const Index c : {0, 1}) readings(t, c) = to_double(random_below(c, t, 9));
    amounts(t, 0) = std::sin(readings(t, 0)) * readings(t, 1) + random_normal(2, t);
  }
  const RealMatrix totals = running_totals(readings);
  const std::vector<Index> steps = indices_below(300);
  const WindowRecord record{readings, totals, 300, steps, amounts};
  const std::span<const Index> kept = std::span(steps).first(250);
  const auto path_for = [&](double ridge) {
    return WindowRegression(record, {.width = 2, .centres = 100, .ridge = ridge}, kept, kept)
        .path(std::span(steps).last(50));
  };
  const RidgePath noisy = path_for(least_noisy_ridge);
  const RidgePath smooth = path_for(0);
  BOOST_TEST((noisy.penalty.rows() == 100 && smooth.penalty.rows() == 0));
  for (const double ridge : {least_noisy_ridge / 10, 0.3, 100.0}) {
    const std::array both{noisy.errors(ridge), smooth.errors(ridge)};
    for (Index i = 0; i < 50; ++i) BOOST_TEST(std::abs(both[0](i, 0) - both[1](i, 0)) < 0.01);
  }
}

BOOST_AUTO_TEST_CASE(guessed_readings_do_not_lead_the_kernel_astray) {
  // A pulse that goes round a ring. Its readings lie on a thin curve, and their means do not.
  const auto pulses = [](Index seed, Index samples) {
    return Dense(30, samples, 24).apply([&](Complex, Index i, Index j, Index t) {
      const double phase = to_double(i) / 30 -
                           to_double(t) / 24 * (1.5 + random_uniform(seed, j) / 2) -
                           random_uniform(seed + 1, j);
      return std::exp(4 * (std::cos(2 * std::numbers::pi * phase) - 1));
    });
  };
  const Dense test = pulses(3, 6);
  for (const bool aligned : {true, false}) {
    const Model model = fit_dense(
        pulses(1, 24), {.method = Method::window, .sensors = 2, .centre = aligned, .window = 3});
    const ValueErrors errors = evaluate_dense(model, test).values;
    BOOST_TEST(errors.rms_error < 0.3 * errors.rms_variation);
    for (const Index every : {1, 7}) {
      std::vector<double> readings = test.rows(model.sensors());
      for (Index i = 0; i < 6 * 24; i += every) readings[i] = NAN;
      // Having no sensors leaves 0.82.
      BOOST_TEST(distance(reconstruct_dense(model, readings), test) < 0.7);
    }
  }
}

BOOST_AUTO_TEST_CASE(the_position_in_the_period_gives_what_all_samples_share) {
  const Dense course = random_tensor(3, {8, 1, 10});
  Dense all = random_tensor(4, {8, 9, 10});
  const Dense shared = all;
  all.apply([&](Complex, Index i, Index j, Index t) {
    return course(i, 0, t) + to_double(i + 1) * shared(0, j, t);
  });
  const Dense test = all.samples({7, 9});
  const auto error = [&](bool aligned) {
    return distance(estimate(fit_dense(all.samples({0, 7}),
                                       {.method = Method::window, .sensors = 1, .centre = aligned}),
                             test),
                    test);
  };
  BOOST_TEST(error(true) < 1e-6);
  BOOST_TEST(error(false) > 0.05);
}

BOOST_AUTO_TEST_CASE(live_fields_are_those_of_reconstruct_and_so_never_look_ahead) {
  for (const auto& [method, complex] : {std::pair{Method::window, false},
                                        {Method::window, true},
                                        {Method::qdeim, false},
                                        {Method::deim, true}}) {
    const Dense all = family(5, {12, 9, 8, complex}, 6, 0.7);
    FitOptions options{
        .method = method, .sensors = 3, .nonnegative = !complex, .weights = {1, 2, 3, 1, 2, 3}};
    if (method == Method::window) options.window = 5;
    LabelledRows train(all.samples({0, 7}), {.variables = {{"u"}, {"v"}}});
    const Model model = fit(MPI_COMM_WORLD, train, options);
    std::vector<double> readings = all.samples({7, 9}).rows(channel_rows(model.summary()));
    for (std::size_t i = 0; method == Method::window && i < readings.size(); i += 7)
      readings[i] = NAN;
    BOOST_TEST(distance(followed(model, readings), reconstruct_dense(model, readings)) < 1e-9);
  }
}

BOOST_AUTO_TEST_CASE(a_vast_reading_leaves_the_earlier_fields_as_they_were) {
  const Dense all = family(5, {12, 7, 30}, 6, 0.7);
  for (const Method method : {Method::window, Method::qdeim, Method::deim}) {
    const Model model = fit_dense(all.samples({0, 6}), {.method = method, .sensors = 3});
    std::vector<double> readings = all.samples({6, 7}).rows(model.sensors());
    const Dense expected = reconstruct_dense(model, readings);
    readings[29] = 1e37;
    const Dense found = reconstruct_dense(model, readings);
    for (Index t = 0; t < 29; ++t)
      BOOST_TEST(distance(found.slices[t], expected.slices[t]) < 1e-14);
  }
}

BOOST_AUTO_TEST_CASE(readings_carry_their_own_length) {
  const Model model =
      fit_dense(echoes(1, 120), {.method = Method::window, .keep = {0}, .window = 4});
  const Dense test = echoes(2, 17);
  const Readings readings{.values = test.rows(model.sensors()), .times = 17};
  std::vector<double> rows(model.own_rows().size() * 17);
  reconstruct_into(model, readings, rows);
  const Dense found = gathered(world(), test.shape(), model.own_rows(), rows);
  BOOST_TEST(distance(steps_of(found, {4, 17}), steps_of(test, {4, 17})) < 1e-4);
  BOOST_TEST(model.summary().shape.times == 120);
  rows.push_back(0);
  BOOST_TEST(refuses([&] { reconstruct_into(model, readings, rows); }, "it has room for"));
  const Model whole = fit_dense(family(6, {10, 6, 4}, 6, 0.7), {.modes = 1});
  BOOST_TEST(refuses([&] { reconstruct_into(whole, readings, rows); }, "the model needs 4"));
}

BOOST_AUTO_TEST_CASE(a_live_gap_in_interpolation_is_bridged_by_the_instant_before) {
  const Dense train = family(6, {10, 6, 4}, 6, 0.7);
  LiveField live(fit_dense(train, {.method = Method::qdeim, .modes = 3}));
  const std::span<const double> first = live.next(std::vector{1.0, 2.0, 3.0});
  const std::vector<double> before(first.begin(), first.end());
  const std::span<const double> after = live.next(std::vector<double>{1, NAN, 3});
  for (std::size_t i = 0; i < before.size(); ++i)
    BOOST_TEST(std::abs(after[i] - before[i]) < 1e-10);
}

BOOST_AUTO_TEST_CASE(what_cannot_be_live_is_refused) {
  const Dense train = family(6, {10, 6, 4}, 6, 0.7);
  const Model whole = fit_dense(train, {.modes = 3});
  BOOST_TEST(refuses([&] { const LiveField live(whole); },
                     "t-qdeim, which needs the readings of a whole sample"));
  BOOST_TEST(refuses([&] { (void)whole.with_times(3); }, "only --method window"));
  LiveField live(fit_dense(train, {.method = Method::window, .sensors = 2}));
  BOOST_TEST(refuses([&] { live.next(std::vector{1.0}); }, "1 numbers for 2 sensors"));
  BOOST_TEST(refuses([&] { live.next(std::vector<double>{1, INFINITY}); }, "reads inf"));
}

BOOST_AUTO_TEST_CASE(no_exchange_of_one_sensor_is_better) {
  for (const Index seed : {7, 8, 9}) {
    const Matrix values =
        plain_product(random_matrix(seed, 14, 6, false), random_matrix(seed + 10, 6, 40, false));
    const Dense train =
        Dense(14, 1, 40).apply([&](Complex, Index i, Index, Index t) { return values(i, t); });
    const std::vector<Index> sensors =
        fit_dense(train, {.method = Method::window, .sensors = 3, .window = 1}).sensors();
    for (Index i = 0; i < 3 * 14; ++i) {
      std::vector<Index> other = sensors;
      other[i % 3] = i / 3;
      BOOST_TEST(linear_error(train, other) > 0.999 * linear_error(train, sensors));
    }
  }
}

BOOST_AUTO_TEST_CASE(the_signs_of_many_patterns_do_not_decide_the_settings) {
  // The data and its negative have the same patterns, but for the signs that rounding gives them.
  const auto score = [](double factor, const Communicator& comm) {
    Dense train = random_tensor(10, {70, 1, 90});
    train.apply([&](Complex value, Index, Index, Index) { return factor * value; });
    const std::vector<double> rows = train.rows(uneven_share(comm, 70));
    MemorySource source("train", train.shape(), uneven_share(comm, 70), rows);
    const FitOptions options{.method = Method::window, .modes = 70, .sensors = 1};
    const Resources resources{unlimited, 1};
    const Basis basis = basis_of(source, options, resources, comm);
    RealMatrix readings(90, 1);
    std::ranges::copy(train.rows({0, 1}), readings.values().begin());
    const RealMatrix totals = running_totals(readings);
    return tune_window({basis, options, resources, {}, {}, {}},
                       {readings, totals, 90, basis.patterns->steps, basis.patterns->amounts}, 0, 1)
               .mean_square /
           (factor * factor);
  };
  BOOST_TEST(std::abs(score(-3, world()) / score(1, Communicator(MPI_COMM_SELF)) - 1) < 1e-8);
}

BOOST_AUTO_TEST_CASE(the_patterns_of_a_long_record_come_from_some_instants) {
  // Two waves that are orthogonal in space and time, with amplitudes 3 and 1.
  constexpr Index times = 3 * most_instants;
  LabelledRows record(Dense(4, 1, times).apply([](Complex, Index i, Index, Index t) {
    return 7 +
           (i < 2 ? 3 * std::sin(2 * std::numbers::pi * to_double(t) / 3) : std::cos(to_double(t)));
  }),
                      {});
  const FitOptions options{.method = Method::window, .modes = 4, .sensors = 1};
  const Basis basis = basis_of(record, options);
  BOOST_TEST(std::ssize(basis.patterns->steps) == most_instants);
  BOOST_TEST_REQUIRE(basis.patterns->count() == 2);
  BOOST_TEST(std::abs(basis.patterns->values[0] / std::sqrt(times) - 3) < 0.05);
  BOOST_TEST(std::abs(basis.patterns->values[1] / std::sqrt(times) - 1) < 0.02);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
