#include "core/lists.hpp"
#include "linalg/statistics.hpp"
#include "method/selection/candidates.hpp"
#include "method/selection/held_out.hpp"
#include "method/selection/standings.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

using selection::folds_of;

constexpr std::array centring_methods{Method::t_coupled, Method::window, Method::best};

Dense samples_in(const Dense& all, std::span<const Index> samples) {
  return Dense(all.shape().space, std::ssize(samples), all.shape().times)
      .apply([&](Complex, Index i, Index j, Index t) { return all(i, samples[j], t); });
}

/// Place 0 is noise. Only a method that waits for the whole sample finds place 1, which is its next
/// value, and only one that is not linear finds place 2.
Dense future_and_bend(Index samples) {
  return Dense(3, samples, 8).apply([](Complex, Index i, Index j, Index t) {
    const double value = random_uniform(j, (t + (i == 1 ? 1 : 0)) % 8);
    return i == 2 ? 2 * std::abs(value) : value;
  });
}

std::vector<std::string> names_of(const std::vector<Trial>& trials) {
  std::vector<std::string> names;
  std::ranges::transform(trials, std::back_inserter(names), &Trial::estimator);
  std::ranges::sort(names);
  return names;
}

/// With each rank's own rows of all slices, as a blend needs them, and the effort of a fold.
Draft draft_with(RowSource& train, const FitOptions& options) {
  PreparedFit fit = prepare_fit(world(), train, options, {});
  fit.request.own_rows = true;
  fit.plan = make_plan(workload_of(world(), train), fit.request, fit.resources);
  return draft_of(*lay_groundwork(world(), train, fit).basis, fit.options, fit.resources,
                  {.effort = Effort::moderate});
}

}  // namespace

BOOST_AUTO_TEST_SUITE(validation)

BOOST_AUTO_TEST_CASE(each_sample_is_held_out_once) {
  for (const Index samples : {2, 5, 13}) {
    std::vector<Index> held;
    for (const Fold& fold : folds_of("data", {4, samples, 3}, {})) {
      for (Index i = 0; i < samples; ++i)
        BOOST_TEST(std::ranges::count(fold.kept, i) + std::ranges::count(fold.held, i) == 1);
      BOOST_TEST(std::ssize(fold.kept) >= selection::least_kept({4, samples, 3}).samples);
      std::ranges::copy(fold.held, std::back_inserter(held));
    }
    BOOST_TEST(std::ranges::is_permutation(held, random_order(0, samples)));
  }
}

BOOST_AUTO_TEST_CASE(each_candidate_is_fitted_after_those_that_it_needs) {
  const FitOptions options{.method = Method::best};
  const Labels labels;
  for (const Shape shape :
       {Shape{80, 45, 320}, {8000, 45, 320}, {80, 2, 320}, {80, 1, 320}, {80, 9, 1}}) {
    const selection::Lineup lineup(options, shape, labels);
    const std::vector<selection::Candidate>& all = lineup.candidates();
    for (const selection::Candidate& each : all) {
      BOOST_TEST(std::ranges::count(all, each.name, &selection::Candidate::name) == 1);
      for (const std::string& part : each.parts)
        BOOST_TEST(std::ranges::count(all, part, &selection::Candidate::name) == 1);
      if (each.sensors_of.empty()) continue;
      const auto other = std::ranges::find(all, each.sensors_of, &selection::Candidate::name);
      BOOST_TEST_REQUIRE((other != all.end()));
      BOOST_TEST((std::pair(other->basis, &*other) < std::pair(each.basis, &each)));
    }
  }
}

BOOST_AUTO_TEST_CASE(large_data_gets_the_comparison_of_small_data) {
  const FitOptions options{.method = Method::best, .keep = {0}};
  const Validation small = *fit_dense(future_and_bend(20), options).summary().validation;
  const Override limit(selection::large_values(), 0);
  const Validation large = *fit_dense(future_and_bend(20), options).summary().validation;
  BOOST_TEST(names_of(large.families) == names_of(small.families));
  BOOST_TEST((large.chosen.estimator == small.chosen.estimator && large.chosen.folds == 5));
  BOOST_TEST(std::abs(large.chosen.rms_error / small.chosen.rms_error - 1) < 1e-9);
}

BOOST_AUTO_TEST_CASE(hopeless_methods_end_with_a_short_trial) {
  const Override limit(selection::large_values(), 0);
  const Dense runs = sweep(3, {12, 27, 420}, 4);
  const Model model = fit_dense(runs.samples({0, 25}), {.method = Method::best, .sensors = 2});
  const Validation& validation = *model.summary().validation;
  BOOST_TEST(names_of(validation.families) ==
             (std::vector<std::string>{"t-coupled", "t-wiener in a short trial",
                                       "window in a short trial"}));
  BOOST_TEST(validation.reason.find("times as much") != std::string::npos);
  BOOST_TEST(distance(estimate(model, runs.samples({25, 27})), runs.samples({25, 27})) < 1e-9);
}

BOOST_AUTO_TEST_CASE(on_large_data_a_candidate_that_is_left_alone_ends_after_three_folds) {
  BOOST_TEST((selection::enough_folds({8000, 45, 320}) == 3 &&
              selection::enough_folds({80, 45, 320}) == 5));
  const Override limit(selection::large_values(), 0);
  const Dense runs = sweep(3, {15, 14, 8}, 4);
  const Model model = fit_dense(runs.samples({0, 12}), {.method = Method::best, .sensors = 1});
  const Validation& validation = *model.summary().validation;
  BOOST_TEST((validation.chosen.estimator == "t-coupled" && validation.chosen.folds == 3));
  BOOST_TEST((validation.families[1].folds == 1 && validation.families[2].folds == 1));
  BOOST_TEST(distance(estimate(model, runs.samples({12, 14})), runs.samples({12, 14})) < 1e-9);

  // Both methods that wait for the whole sample are exact here, at the same sensors.
  Dense shifted = future_and_bend(10);
  shifted.apply([&](Complex value, Index i, Index j, Index t) {
    return i == 2 ? shifted(0, j, (t + 3) % 8) : value;
  });
  const Model other = fit_dense(shifted, {.method = Method::best, .sensors = 1});
  BOOST_TEST(other.sensors() ==
             fit_dense(shifted, {.method = Method::t_coupled, .sensors = 1}).sensors());
  BOOST_TEST(other.summary().validation->chosen.estimator != "window");
  BOOST_TEST(distance(estimate(other, shifted), shifted) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_blend_wins_where_its_parts_err_at_other_places) {
  const Dense all = future_and_bend(60);
  const Dense train = all.samples({0, 20});
  const Model model = fit_dense(train, {.method = Method::best, .keep = {0}});
  const ModelSummary& summary = model.summary();
  BOOST_TEST_REQUIRE(summary.estimator == "blend");
  const double share = *summary.window_share;
  BOOST_TEST(std::abs(share - 0.5) < 0.21);
  for (const Trial& trial : std::span(summary.validation->families).subspan(1))
    BOOST_TEST(*summary.validated_rms_error < 0.95 * trial.rms_error);
  BOOST_TEST(std::abs(evaluate_dense(model, all.samples({20, 60})).values.rms_error /
                          *summary.validated_rms_error -
                      1) < 0.15);

  double squares = 0;
  for (const Fold& fold : folds_of("data", train.shape(), {})) {
    LabelledRows kept(samples_in(train, fold.kept), {});
    const Model blend = finished(
        blended(draft_with(kept, {.method = Method::automatic, .keep = {0}, .centre = true}),
                draft_with(kept, {.method = Method::window, .keep = {0}}), share));
    squares +=
        std::pow(evaluate_dense(blend, samples_in(train, fold.held)).values.rms_error, 2) / 5;
  }
  BOOST_TEST(std::abs(std::sqrt(squares) / *summary.validated_rms_error - 1) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_window_without_a_period_wins_on_pieces_of_one_record) {
  // A period would have the first reading stand for those before it, which here it does not.
  // The field is linear in the readings, so that no luck of a network's training can decide.
  const Dense train = Dense(3, 6, 64).apply([](Complex, Index i, Index j, Index t) {
    const Index lag = i == 2 ? 3 : i;
    return std::sin((2.1 + 0.1 * to_double(j)) * to_double(t - lag) + to_double(3 * j));
  });
  const Model model = fit_dense(train, {.method = Method::best, .keep = {0}});
  BOOST_TEST(model.summary().validation->chosen.estimator == "window without a period");
  BOOST_TEST(model.summary().recall.value().period == 0);
}

BOOST_AUTO_TEST_CASE(the_validated_error_is_that_of_separate_fits_and_evaluations) {
  const Dense train = mixtures(1, {10, 7, 4}, 3, 0.1);
  for (const Method method : {Method::t_qdeim, Method::t_coupled}) {
    FitOptions options{.method = method,
                       .keep = {2, 5},
                       .nonnegative = true,
                       .weights = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10}};
    double squares = 0;
    double relative = 0;
    for (const Fold& fold : folds_of("data", train.shape(), {})) {
      const Model part = fit_dense(samples_in(train, fold.kept), options);
      const Dense held = samples_in(train, fold.held);
      const Evaluation found = evaluate_dense(part, held);
      estimate(part, held).apply([&](Complex x, Index i, Index j, Index t) {
        return squares += options.weights[i] * std::norm(x - held(i, j, t)) / (55 * 7 * 4);
      });
      relative += *found.mean_relative_frobenius_error * to_double(std::ssize(fold.held)) / 7;
    }
    options.target_error = {1e9};
    const Model model = fit_dense(train, options);
    const ModelSummary& summary = model.summary();
    BOOST_TEST(std::abs(*summary.validated_rms_error / std::sqrt(squares) - 1) < 1e-8);
    BOOST_TEST(std::abs(summary.validation->chosen.relative_error / relative - 1) < 1e-8);
    double variance = 0;
    for (Index i = 0; i < 10; ++i)
      variance += options.weights[i] / (55 * 7 * 4) *
                  std::norm(linalg::spread_of(train.rows({i, i + 1}), false).norm);
    BOOST_TEST(std::abs(summary.validation->rms_variation / std::sqrt(variance) - 1) < 1e-10);
  }
}

BOOST_AUTO_TEST_CASE(pure_noise_gets_no_better_promise_than_having_no_sensors) {
  // With so many places, some sensors would fit any samples that they have seen.
  const Model model =
      fit_dense(mixtures(2, {150, 6, 4}, 0, 1), {.method = Method::best, .sensors = 3});
  BOOST_TEST(*model.summary().validated_rms_error > 0.98);
  BOOST_TEST(*model.summary().validated_rms_error < 1.1);
}

BOOST_AUTO_TEST_CASE(best_takes_the_family_that_suits_the_data) {
  const Dense runs = sweep(3, {15, 14, 8}, 4);
  const Model of_runs = fit_dense(runs.samples({0, 12}), {.method = Method::best, .sensors = 1});
  BOOST_TEST(of_runs.summary().validation->chosen.estimator == "t-coupled");
  BOOST_TEST(of_runs.summary().validation->families.back().folds == 1);
  BOOST_TEST(distance(estimate(of_runs, runs.samples({12, 14})), runs.samples({12, 14})) < 1e-9);

  const Model of_record =
      fit_dense(mixtures(4, {9, 1, 60}, 2, 0), {.method = Method::best, .sensors = 2});
  BOOST_TEST(of_record.summary().validation->chosen.estimator == "window");
  BOOST_TEST(*of_record.summary().validated_rms_error < 1e-5);
}

BOOST_AUTO_TEST_CASE(ranks_units_and_zeros_decide_nothing) {
  const Dense all = mixtures(5, {11, 8, 6}, 4, 0.3);
  const Dense test = all.samples({6, 8});
  const Folder folder;
  for (const Method method : centring_methods) {
    const Model alone = fit_dense(all.samples({0, 6}), {.method = method, .sensors = 2},
                                  {.threads = 1}, Communicator(MPI_COMM_SELF));
    const Dense expected =
        estimate(fit_dense(all.samples({0, 6}), {.method = method, .sensors = 2}), test);
    for (const double unit : {1e-3, 1e200}) {
      const auto zero = [](Index place) { return 273 + to_double(place); };
      Dense other = all;
      other.apply([&](Complex value, Index i, Index, Index) { return unit * (value + zero(i)); });
      const Model model =
          reloaded(fit_dense(other.samples({0, 6}), {.method = method, .sensors = 2}), folder);
      BOOST_TEST(model.sensors() == alone.sensors(), boost::test_tools::per_element());
      Dense field = estimate(model, other.samples({6, 8}));
      field.apply([&](Complex value, Index i, Index, Index) { return value / unit - zero(i); });
      BOOST_TEST(distance(field, expected) < 1e-6);
    }
  }
}

BOOST_AUTO_TEST_CASE(a_stored_blend_of_any_two_is_the_mean_of_its_parts) {
  const Dense values = mixtures(6, {9, 7, 6}, 3, 0.3);
  LabelledRows train(values, {});
  const Folder folder;
  using enum Method;
  for (const auto& [one, other] :
       {std::pair{t_wiener, window}, {t_coupled, t_wiener}, {window, window}, {qdeim, window}}) {
    const Draft first =
        draft_with(train, {.method = one, .modes = 2, .sensors = 3, .keep = {1, 4, 5}});
    const Draft second = draft_with(train, {.method = other, .keep = {1, 4, 5}});
    const Model blend = reloaded(finished(blended(first, second, 0.25)), folder);
    std::vector<double> readings = values.samples({0, 2}).rows(blend.sensors());
    const auto check = [&] {
      const Dense more = reconstruct_dense(finished(second), readings);
      const Dense expected = reconstruct_dense(finished(first), readings)
                                 .apply([&](Complex value, Index i, Index j, Index t) {
                                   return 0.75 * value + 0.25 * more(i, j, t);
                                 });
      BOOST_TEST(distance(reconstruct_dense(blend, readings), expected) < 1e-12);
      return expected;
    };
    const Dense whole = check();
    BOOST_TEST(blend.summary().recall.has_value() == (one == window));
    if (one == window || one == qdeim) {
      LiveField live(blend);
      const std::span<const double> rows =
          live.next(std::vector{readings[0], readings[12], readings[24]});
      for (Index i = 0; i < std::ssize(rows); ++i)
        BOOST_TEST(std::abs(rows[i] - whole(blend.own_rows().begin + i, 0, 0)) < 1e-10);
    }
    std::fill_n(readings.begin(), 6, NAN);
    check();
  }
}

BOOST_AUTO_TEST_CASE(an_estimate_that_is_no_number_is_wrong_and_never_wins) {
  const Model model = fit_dense(mixtures(6, {4, 3, 1}, 2, 0.3), {.sensors = 1});
  std::vector<double> estimate{NAN, 1, 1};
  subtract_truth(model.data(), {0, 1}, std::vector<double>{2, NAN, 4}, estimate);
  BOOST_TEST(std::isnan(estimate[0]));
  BOOST_TEST(estimate[1] == 0);
  BOOST_TEST(estimate[2] == 3);

  const std::vector<selection::Candidate> two{{"broken", Method::window},
                                              {"sound", Method::t_wiener}};
  selection::Standings standings(two);
  standings.add(two[0], {{Errors{{{1, 1, NAN, NAN}}, {{1, 1, NAN}}}, {}}});
  standings.add(two[1], {{Errors{{{1, 1, 5, 5}}, {{1, 1, 25}}}, {}}});
  BOOST_TEST(standings.verdict(1, false).winner->name == "sound");
}

BOOST_AUTO_TEST_CASE(a_blend_has_the_warnings_of_both_parts_once) {
  Dense values = mixtures(6, {9, 4, 6}, 3, 0.3);
  values.apply([](Complex value, Index i, Index, Index) { return i == 8 ? INFINITY : value; });
  LabelledRows train(values, {});
  const Model blend = finished(
      blended(draft_with(train, {.method = Method::automatic, .keep = {1}}),
              draft_with(train, {.method = Method::window, .keep = {1}, .window = 9}), 0.5));
  BOOST_TEST(blend.warnings().size() == 3);
  for (const char* words :
       {"infinite throughout", "too few samples to validate", "--window 9 is too long"})
    BOOST_TEST(warns(blend, words));
}

BOOST_AUTO_TEST_CASE(with_noise_the_expected_error_is_near_the_real_one) {
  const Dense all = sweep(7, {10, 90, 8}, 3);
  const Dense test = all.samples({30, 90});
  for (const Method method : {Method::t_coupled, Method::window}) {
    const Model model =
        fit_dense(all.samples({0, 30}), {.method = method, .sensors = 2, .noise = 0.3});
    std::vector<double> readings = test.rows(model.sensors());
    for (Index i = 0; i < std::ssize(readings); ++i) readings[i] += 0.3 * random_normal(8, i);
    const Dense field = reconstruct_dense(model, readings);
    for (Index i = model.own_rows().begin; i < model.own_rows().end; ++i) {
      double squares = 0;
      for (Index n = 0; n < 60 * 8; ++n)
        squares += std::norm(field(i, n / 8, n % 8) - test(i, n / 8, n % 8)) / (60 * 8);
      BOOST_TEST(std::abs(std::log(model.expected_error()[i - model.own_rows().begin] /
                                   std::sqrt(squares))) < 0.5);
    }
  }
}

BOOST_AUTO_TEST_CASE(a_target_needs_as_many_sensors_as_the_data_has_patterns) {
  const Dense train = mixtures(9, {20, 6, 8}, 5, 1e-4);
  for (const ErrorTarget target : {ErrorTarget{0.01}, {0.01, true}}) {
    const Model model = fit_dense(train, {.method = Method::qdeim, .target_error = target});
    BOOST_TEST(model.sensors().size() == 5);
    const std::vector<Trial>& curve = model.summary().validation->curve;
    BOOST_TEST(std::ranges::is_sorted(curve, {}, &Trial::sensors));
    BOOST_TEST(std::ranges::count(curve, 4, &Trial::sensors) == 1);
    for (const Trial& trial : curve) BOOST_TEST((trial.rms_error <= 0.01) == (trial.sensors >= 5));
  }
}

BOOST_AUTO_TEST_CASE(a_network_that_has_lost_is_not_tried_with_more_sensors) {
  const Dense train = family(15, {10, 10, 6}, 3, 0.3);
  const auto tries_network = [](const Model& model) {
    return std::ranges::count(names_of(model.summary().validation->families),
                              "network in a short trial") == 1;
  };
  const Model two = fit_dense(train, {.method = Method::best, .sensors = 2});
  const ErrorTarget target{1.01 * two.summary().validated_rms_error.value()};
  const Model fewest = fit_dense(train, {.method = Method::best, .target_error = target});
  BOOST_TEST(fewest.sensors() == two.sensors());
  BOOST_TEST(tries_network(two));
  BOOST_TEST(!tries_network(fewest));
}

BOOST_AUTO_TEST_CASE(a_target_out_of_reach_is_refused_with_the_best_error) {
  const Dense train = mixtures(10, {8, 6, 8}, 2, 0.01);
  const FitOptions options{
      .method = Method::qdeim, .forbid = {0, 1, 2, 3, 4}, .target_error = ErrorTarget{1e-6}};
  BOOST_TEST(refuses([&] { fit_dense(train, options); },
                     "every allowed place has a sensor; the best reachable error is 0.0"));
  BOOST_TEST(refuses([&] { fit_dense(train, {.sensors = 2, .target_error = ErrorTarget{1}}); },
                     "leave one out"));
  BOOST_TEST(refuses([&] { fit_dense(train, {.target_error = ErrorTarget{-1}}); },
                     "--target-error: -1 is out of range"));
}

BOOST_AUTO_TEST_CASE(samples_that_repeat_are_warned_of) {
  Dense twice = mixtures(12, {6, 6, 4}, 2, 0.1);
  const Dense once = twice;
  twice.apply([&](Complex, Index i, Index j, Index t) { return once(i, j % 3, t); });
  const FitOptions options{.method = Method::qdeim, .target_error = ErrorTarget{10}};
  BOOST_TEST(warns(fit_dense(twice, options), "3 of the 6 samples equal an earlier one"));
  BOOST_TEST(!warns(fit_dense(once, options), "equal an earlier one"));
}

BOOST_AUTO_TEST_CASE(a_model_that_magnifies_noise_says_so) {
  // Places 0 and 1 differ by a thousandth, and all others show just that difference.
  Dense train = mixtures(13, {6, 8, 6}, 0, 1);
  const Dense signals = train;
  train.apply([&](Complex, Index i, Index j, Index t) {
    return i < 2 ? signals(0, j, t) + 1e-3 * to_double(i) * signals(1, j, t) : signals(1, j, t);
  });
  for (const Method method : centring_methods) {
    BOOST_TEST(
        warns(fit_dense(train, {.method = method, .keep = {0, 1}}), "magnifies their noise"));
    BOOST_TEST(
        !warns(fit_dense(train, {.method = method, .keep = {0, 2}}), "magnifies their noise"));
  }
}

BOOST_AUTO_TEST_CASE(a_sensor_that_never_differs_between_samples_has_no_say) {
  Dense all = sweep(14, {8, 9, 6}, 5);
  const Dense first = all;
  for (const Index constant : {1, 8}) {
    all.apply([&](Complex value, Index i, Index, Index t) {
      return i < constant ? first(i, 0, t) : value;
    });
    for (const Method method : {Method::t_wiener, Method::t_coupled, Method::window}) {
      const Model model = fit_dense(all, {.method = method, .keep = {0, 3}});
      std::vector<double> readings = all.samples({0, 1}).rows(model.sensors());
      const Dense expected = reconstruct_dense(model, readings);
      readings[2] += 1e-3;
      BOOST_TEST(distance(reconstruct_dense(model, readings), expected) < 1e-3, name_of(method));
    }
  }
}

BOOST_AUTO_TEST_CASE(the_progress_of_best_only_rises_and_ends_at_one) {
  std::map<std::string, double> reached;
  const auto note = [&](std::string_view phase, double done) {
    BOOST_TEST(done >= std::exchange(reached[std::string(phase)], done));
  };
  fit_dense(mixtures(11, {8, 3, 4}, 2, 0.1), {.method = Method::best, .sensors = 2},
            {.progress = note});
  BOOST_TEST(reached.at("validation") == 1);
  BOOST_TEST(reached.at("final fit") == 1);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
