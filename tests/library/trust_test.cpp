#include <numbers>

#include "core/lists.hpp"
#include "instants/witness.hpp"
#include "linalg/real.hpp"
#include "linalg/statistics.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

constexpr Index trained_samples = 30;

/// Two patterns at 24 places with noise of 0.1: 30 samples to train on, and 20 more.
Dense plant(bool complex = false) {
  const Dense real = mixtures(1, {24, 50, 16}, 2, 0.1);
  Dense values(24, 50, 16, complex);
  return values.apply([&](Complex, Index i, Index j, Index t) {
    return real(i, j, t) + (complex ? Complex(0, 1) * real(i, (j + 1) % 50, 15 - t) : 0);
  });
}

Model validated(const Dense& all, Method method, const Resources& resources = {}) {
  const bool interpolates = method == Method::t_qdeim || method == Method::qdeim;
  return fit_dense(
      all.samples({0, trained_samples}),
      {.method = method, .modes = interpolates ? 2 : 0, .sensors = 6, .validate = true}, resources);
}

Dense unseen(const Dense& all) { return all.samples({trained_samples, all.shape().samples}); }

struct Banded {
  Dense field;
  Dense lower;
  Dense upper;
  Assessment found;
};

/// From what the sensors read in `seen`.
Banded banded(const Model& model, const Dense& seen, const TrustOptions& options = {0.9}) {
  const std::size_t size = model.own_rows().size() * seen.shape().doubles_per_row();
  std::vector<double> all(3 * size);
  Assessment found = reconstruct_into(model, {seen.rows(model.sensors())}, all, options, {});
  const auto layer = [&](std::size_t i) {
    return gathered(world(), seen.shape(), model.own_rows(),
                    std::span(all).subspan(i * size, size));
  };
  return {layer(0), layer(1), layer(2), std::move(found)};
}

std::vector<Index> unsensed(const Model& model) {
  std::vector<Index> places = indices_below(model.summary().shape.space);
  std::erase_if(places, [&](Index i) { return std::ranges::count(model.sensors(), i) > 0; });
  return places;
}

/// The share of the truth that the intervals hold at some places, and their mean width.
std::pair<double, double> held(const Banded& band, const Dense& truth,
                               std::span<const Index> places) {
  const std::vector<double> values = truth.rows(places);
  const std::vector<double> lower = band.lower.rows(places);
  const std::vector<double> upper = band.upper.rows(places);
  double inside = 0;
  double width = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    inside += lower[i] <= values[i] && values[i] <= upper[i] ? 1 : 0;
    width += upper[i] - lower[i];
  }
  return {inside / to_double(std::ssize(values)), width / to_double(std::ssize(values))};
}

Dense with_place(Dense values, Index place, const std::function<Complex(Complex, Index)>& change) {
  return values.apply(
      [&](Complex x, Index i, Index, Index t) { return i == place ? change(x, t) : x; });
}

}  // namespace

BOOST_AUTO_TEST_SUITE(trust)

BOOST_AUTO_TEST_CASE(a_witness_gives_the_conditional_mean_and_deviation_of_a_gaussian) {
  // Three channels with the correlation 1/2. The inverse of that matrix is 2 I - 1/2.
  Witness witness{{.channels = 3}};
  witness.facts = RealMatrix(Witness::count_of_facts, 3);
  std::ranges::fill(witness.facts.values(), 1);
  witness.precision = RealMatrix::identity(witness.inputs());
  for (Index i = 0; i < 9; ++i) witness.precision(i / 3, i % 3) = i % 4 == 0 ? 1.5 : -0.5;
  Predictor predictor(witness, false);
  std::array<double, 6> inputs{1, 2, 4, 0, 0, 1};
  predictor.predict(inputs);
  BOOST_TEST(std::abs(predictor.guess[0] - (2.0 + 4) / 3) < 1e-14);
  BOOST_TEST(std::abs(predictor.deviation[0] - std::sqrt(2.0 / 3)) < 1e-14);
  inputs[2] = NAN;
  predictor.predict(inputs);
  BOOST_TEST(std::abs(predictor.guess[0] - 2.0 / 2) < 1e-14);
  BOOST_TEST(std::abs(predictor.deviation[0] - std::sqrt(3.0 / 4)) < 1e-14);
  BOOST_TEST(std::abs(predictor.guess[2] - (1.0 + 2) / 3) < 1e-14);
  BOOST_TEST(std::abs(predictor.deviation[2] - std::sqrt(2.0 / 3)) < 1e-14);
}

BOOST_AUTO_TEST_CASE(intervals_of_gaussian_errors_have_the_gaussian_width) {
  for (const auto& [method, complex] :
       {std::pair(Method::qdeim, false), std::pair(Method::t_qdeim, false),
        std::pair(Method::t_wiener, true), std::pair(Method::window, false)}) {
    const Dense truth = unseen(plant(complex));
    const Model model = validated(plant(complex), method);
    const ValueErrors errors = evaluate_dense(model, truth).values;
    const double deviation = errors.rms_error_unsensed / (complex ? std::numbers::sqrt2 : 1);
    for (const auto& [level, reach] : {std::pair(0.5, 0.674), std::pair(0.9, 1.645)}) {
      const Banded band = banded(model, truth, {level});
      const auto [share, width] = held(band, truth, unsensed(model));
      BOOST_CHECK_MESSAGE(std::abs(share - level) < 0.05, name_of(method) << " holds " << share);
      BOOST_TEST(std::abs(width / (2 * reach * deviation) - 1) < 0.15, name_of(method));
      BOOST_TEST(band.found.alarms.empty(), name_of(method));
      const double misfit = linalg::spread_of(band.found.misfit, false).mean.real();
      BOOST_CHECK_MESSAGE(std::abs(misfit - 1) < 0.25, name_of(method)
                                                           << " has the misfit " << misfit);
      LabelledRows fields(truth, {});
      if (world().size() > 1) continue;
      BOOST_TEST(std::abs(evaluate(model, fields, {level}, {}).values.coverage.value() - share) <
                 1e-12);
    }
    const double expected =
        std::sqrt(world().sum(linalg::squared_norm(model.expected_error())) / 24);
    BOOST_TEST(std::abs(expected / errors.rms_error - 1) < 0.15, name_of(method));
  }
}

BOOST_AUTO_TEST_CASE(intervals_widen_for_what_is_missing) {
  const Dense truth = unseen(plant());
  for (const Method method : {Method::t_wiener, Method::window}) {
    const Model model = validated(plant(), method);
    const double whole = held(banded(model, truth), truth, unsensed(model)).second;
    Dense seen = truth;
    for (const Index sensor : std::span(model.sensors()).first(5))
      seen = with_place(seen, sensor, [](Complex, Index) { return NAN; });
    const Banded band = banded(model, seen);
    const auto [share, width] = held(band, truth, unsensed(model));
    BOOST_CHECK_MESSAGE((share > 0.8 && width > 2 * whole), name_of(method) << " holds " << share);
    BOOST_TEST(held(band, truth, std::span(model.sensors()).first(5)).first > 0.8);
    BOOST_TEST(band.found.alarms.empty());
  }
}

BOOST_AUTO_TEST_CASE(each_kind_of_lie_is_named_and_can_be_rejected) {
  const Dense truth = unseen(plant()).samples({0, 3});
  const Model model = validated(plant(), Method::window);
  const Index liar = model.sensors()[2];
  const double blank =
      distance(estimate(model, with_place(truth, liar, [](Complex, Index) { return NAN; })), truth);
  using Lie = std::pair<Alarm::Kind, std::function<Complex(Complex, Index)>>;
  for (const auto& [kind, lie] :
       {Lie{Alarm::Kind::spike, [](Complex x, Index t) { return x + (t == 7 ? 9.0 : 0.0); }},
        Lie{Alarm::Kind::unrest, [](Complex x, Index t) { return x + (t % 2 == 0 ? 3.0 : -3.0); }},
        Lie{Alarm::Kind::offset, [](Complex x, Index) { return x + 3.0; }},
        Lie{Alarm::Kind::stuck, [](Complex, Index) { return 7.0; }}}) {
    const Dense seen = with_place(truth, liar, lie);
    const std::vector<Alarm> alarms = check(model, {seen.rows(model.sensors())}).alarms;
    const bool once = kind == Alarm::Kind::spike;
    BOOST_TEST(std::ranges::count(alarms, Alarm{1, once ? 7 : 0, once ? 7 : 15, kind, liar}) == 1,
               name_of(kind));
    BOOST_TEST(std::ranges::count(alarms, once ? 7 : 0, &Alarm::first) == 3, name_of(kind));
    BOOST_TEST(std::ranges::all_of(alarms, [&](const Alarm& each) { return each.sensor == liar; }));
    BOOST_TEST(distance(banded(model, seen, {0.9, true}).field, truth) < 1.05 * blank);
    BOOST_TEST(refuses([&] { banded(model, seen, {0.9, false, true}); }, "sensor 2"));
  }
}

BOOST_AUTO_TEST_CASE(a_smooth_sensor_that_jumps_is_named_although_no_other_knows_it) {
  const auto amount = [](Index seed, Index i, Index j) {
    return std::sin(9 * random_uniform(seed, 50 * i + j));
  };
  Dense all = random_tensor(4, {4, 50, 32});
  all.apply([&](Complex noise, Index i, Index j, Index t) {
    return amount(0, i, j) + amount(1, i, j) * std::sin(to_double(t) / 9) + 1e-3 * noise;
  });
  const Model model = fit_dense(all.samples({0, trained_samples}),
                                {.method = Method::window, .sensors = 4, .validate = true});
  BOOST_TEST(check(model, {unseen(all).rows(model.sensors())}).alarms.empty());
  for (const Index liar : model.sensors()) {
    const Dense seen = with_place(unseen(all).samples({0, 1}), liar,
                                  [](Complex x, Index t) { return x + (t < 20 ? 0 : 0.4); });
    const std::vector<Alarm> alarms = check(model, {seen.rows(model.sensors())}).alarms;
    BOOST_TEST_REQUIRE(!alarms.empty());
    BOOST_TEST((alarms[0].first == 20 && alarms[0].kind == Alarm::Kind::jump));
    BOOST_TEST(std::ranges::all_of(alarms, [&](const Alarm& each) { return each.sensor == liar; }));
  }
}

BOOST_AUTO_TEST_CASE(another_plant_blames_no_sensor_and_widens_the_intervals) {
  const Model model = validated(plant(), Method::window);
  const Dense other = mixtures(77, {24, 4, 16}, 2, 0.1);
  const Banded band = banded(model, other);
  BOOST_TEST(std::ranges::count(band.found.alarms, std::optional<Index>(), &Alarm::sensor) >= 4);
  const auto [share, width] = held(band, other, unsensed(model));
  BOOST_TEST(share > 0.5);
  BOOST_TEST(width >
             4 * held(banded(model, unseen(plant())), unseen(plant()), unsensed(model)).second);
}

BOOST_AUTO_TEST_CASE(live_readings_get_the_intervals_of_a_file) {
  const Model model = validated(plant(), Method::window);
  const Dense seen =
      with_place(unseen(plant()).samples({0, 1}), model.sensors()[0],
                 [](Complex x, Index t) { return t == 3 ? NAN : x + (t > 9 ? 4.0 : 0.0); });
  const Banded band = banded(model, seen);
  LiveField live(model, 0, {0.9});
  for (Index t = 0; t < 16; ++t) {
    std::vector<double> instant;
    for (const Index sensor : model.sensors()) instant.push_back(seen(sensor, 0, t).real());
    live.next(instant);
    BOOST_TEST(std::abs(live.trust().misfit - band.found.misfit[t]) < 1e-9);
    BOOST_TEST(live.trust().alarms.size() == (t > 9 ? 1U : 0U));
    BOOST_TEST(live.trust().warnings.size() == (t == 10 ? 1U : 0U));
    for (Index i = model.own_rows().begin, own = 0; i < model.own_rows().end; ++i, ++own) {
      BOOST_TEST(std::abs(live.trust().lower[own] - band.lower(i, 0, t)) < 1e-9);
      BOOST_TEST(std::abs(live.trust().upper[own] - band.upper(i, 0, t)) < 1e-9);
    }
  }
}

BOOST_AUTO_TEST_CASE(intervals_are_the_same_on_one_rank_in_another_unit_and_from_a_file) {
  const Dense truth = unseen(plant());
  const Model model = validated(plant(), Method::t_wiener, {.threads = 2});
  const Banded band = banded(model, truth);
  const Folder folder;
  BOOST_TEST(distance(banded(reloaded(model, folder), truth).upper, band.upper) < 1e-12);

  const auto scaled = [](Dense a) {
    return a.apply([](Complex x, Index, Index, Index) { return 1e-7 * x; });
  };
  const Model alone = fit_dense(scaled(plant()).samples({0, trained_samples}),
                                {.method = Method::t_wiener, .sensors = 6, .validate = true}, {},
                                Communicator(MPI_COMM_SELF));
  const std::vector<double> upper = scaled(band.upper).rows(Range{0, 24});
  std::vector<double> all(3 * upper.size());
  reconstruct_into(alone, {scaled(truth).rows(alone.sensors())}, all, {0.9}, {});
  for (std::size_t i = 0; i < upper.size(); i += 7)
    BOOST_TEST(std::abs(all[2 * upper.size() + i] - upper[i]) < 1e-13);
}

BOOST_AUTO_TEST_CASE(a_model_that_is_not_validated_says_how_to_get_one) {
  const Model model = fit_dense(plant(), {.modes = 2});
  BOOST_TEST(!has_trust(model));
  BOOST_TEST(refuses([&] { banded(model, plant()); }, "--validate"));
  BOOST_TEST(refuses([&] { check(model, {plant().rows(model.sensors())}); }, "--validate"));
  BOOST_TEST(refuses([&] { banded(model, plant(), {90}); }, "between 0 and 1"));
}

BOOST_AUTO_TEST_CASE(the_baseline_is_the_error_of_the_mean_training_sample) {
  Dense all = plant();
  all.apply([](Complex x, Index i, Index, Index t) { return x + 5 * std::sin(to_double(i + t)); });
  double squares = 0;
  unseen(all).apply([&](Complex x, Index i, Index, Index t) {
    for (Index j = 0; j < trained_samples; ++j) x -= all(i, j, t) / to_double(trained_samples);
    return squares += std::norm(x);
  });
  const ValueErrors told = evaluate_dense(validated(all, Method::qdeim), unseen(all)).values;
  BOOST_TEST(std::abs(told.rms_baseline.value() / std::sqrt(squares / (24 * 20 * 16)) - 1) < 1e-9);
  BOOST_TEST(told.rms_variation > 2 * told.rms_baseline.value());
}

BOOST_AUTO_TEST_CASE(gaps_do_not_lower_the_validated_error) {
  const Dense all = mixtures(5, {30, 50, 10}, 3, 1);
  Dense train = all.samples({0, 20});
  train.apply([](Complex x, Index i, Index j, Index t) {
    return random_uniform(i, j * 10 + t) > 0 ? NAN : x;
  });
  const Model model = fit_dense(
      train, {.method = Method::window, .sensors = 3, .gaps = Gaps::fill, .validate = true});
  BOOST_TEST(model.summary().validation.value().chosen.rms_error >
             0.97 * evaluate_dense(model, all.samples({20, 50})).values.rms_error);
}

BOOST_AUTO_TEST_CASE(samples_in_which_only_the_sensors_ran_change_nothing) {
  const Dense all = plant();
  const FitOptions options{
      .method = Method::window, .sensors = 3, .keep = {1, 5, 9}, .gaps = Gaps::fill};
  Dense longer = all;
  longer.apply([](Complex x, Index i, Index j, Index) {
    return j < 10 || i == 1 || i == 5 || i == 9 ? x : NAN;
  });
  const Model model = fit_dense(longer, options);
  BOOST_TEST(distance(estimate(model, all),
                      estimate(fit_dense(all.samples({0, 10}), options), all)) < 1e-9);
  BOOST_TEST(warns(model, "leaves out 40 samples"));
}

BOOST_AUTO_TEST_CASE(a_sensor_at_a_place_of_no_weight_counts) {
  const Dense all = mixtures(3, {12, 40, 8}, 1, 0.01);
  std::vector<double> weights(12, 1);
  weights[4] = 0;
  for (const Method method : {Method::t_wiener, Method::t_coupled, Method::window}) {
    const Model model = fit_dense(
        all.samples({0, 30}), {.method = method, .sensors = 1, .keep = {4}, .weights = weights});
    const Dense truth = all.samples({30, 40});
    BOOST_TEST(distance(estimate(model, truth), truth) < 0.2, name_of(method));
  }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
