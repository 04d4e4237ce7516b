#include "support.hpp"

namespace tqdeim::test {
namespace {

/// mean + C P (P^T C P + v I)^-1 (readings - P^T mean), with the whole covariance C of each slice.
Dense plain_wiener(const Dense& train, const Dense& fields, std::span<const Index> sensors,
                   double noise, bool centre, double pooling, double shrinkage = 0) {
  const auto [space, samples, times, complex] = train.shape();
  std::vector<Matrix> means;
  std::vector<Matrix> covariances;
  std::vector<double> traces;
  Matrix pool(space, space);
  for (Matrix slice : fourier(train).slices) {
    Matrix& mean = means.emplace_back(space, 1);
    for (Index i = 0; centre && i < space; ++i) {
      for (const Complex value : slice.view().row(i)) mean(i, 0) += value / to_double(samples);
      for (Complex& value : slice.view().row(i)) value -= mean(i, 0);
    }
    linalg::scale(slice.view(), 1 / std::sqrt(to_double(samples)));
    covariances.push_back(linalg::product_adjoint(slice, slice));
    traces.push_back(linalg::squared_norm(slice.values()));
    linalg::multiply_add(1 / (traces.back() * to_double(times)), slice, linalg::Op::plain, slice,
                         linalg::Op::adjoint, 1, pool.view());
  }
  Dense result = fourier(fields);
  for (Index k = 0; k < times; ++k) {
    linalg::multiply_add(pooling * traces[k], pool, linalg::Op::plain, Matrix::identity(space),
                         linalg::Op::plain, 1 - pooling, covariances[k].view());
    for (Index i = 0; i < space; ++i)
      covariances[k](i, i) += shrinkage * shrinkage * traces[k] / to_double(space);
    const Matrix cross = linalg::adjoint(linalg::select_rows(covariances[k], sensors));
    Matrix seen = linalg::select_rows(cross, sensors);
    Matrix readings = linalg::select_rows(result.slices[k], sensors);
    for (Index i = 0; i < seen.rows(); ++i) {
      seen(i, i) += to_double(times) * noise * noise;
      for (Complex& value : readings.view().row(i)) value -= means[k](sensors[i], 0);
    }
    result.slices[k] = plain_product(cross, plain_product(linalg::pseudo_inverse(seen), readings));
  }
  result.apply([&](Complex value, Index i, Index, Index k) { return value + means[k](i, 0); });
  return fourier(result, true);
}

/// Each sensor where, with those before it, the plain formula is best on the training data.
std::vector<Index> best_one_by_one(const Dense& train, Index count, bool centre) {
  std::vector<Index> chosen;
  while (std::ssize(chosen) < count) {
    chosen.push_back(0);
    std::vector<double> errors(train.shape().space);
    for (Index place = 0; place < std::ssize(errors); ++place) {
      chosen.back() = place;
      errors[place] = distance(plain_wiener(train, train, chosen, 0, centre, 0), train);
    }
    chosen.back() = std::ranges::min_element(errors) - errors.begin();
  }
  return chosen;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(estimator)

BOOST_AUTO_TEST_CASE(t_wiener_equals_the_formula_with_whole_covariances) {
  for (const Shape shape : {Shape{24, 9, 6}, {18, 8, 3, true}}) {
    const Dense all = family(1, shape, 9, 0.7);
    const Dense train = all.samples({2, shape.samples});
    for (const bool centre : {false, true}) {
      for (const double pooling : {0.0, 0.3}) {
        // More sensors than samples.
        const Model model = fit_dense(train, {.method = Method::t_wiener,
                                              .sensors = 9,
                                              .noise = 0.2,
                                              .centre = centre,
                                              .pooling = pooling});
        BOOST_TEST(distance(estimate(model, all), plain_wiener(train, all, model.sensors(), 0.2,
                                                               centre, pooling)) < 1e-9);
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(shrinkage_equals_adding_to_the_diagonal_of_whole_covariances) {
  for (const Shape shape : {Shape{24, 9, 6}, {18, 8, 3, true}}) {
    const Dense all = family(16, shape, 9, 0.7);
    const Dense train = all.samples({2, shape.samples});
    for (const auto& [noise, pooling] : {std::pair{0.0, 0.0}, {0.2, 0.0}, {0.0, 0.3}}) {
      const Model model = fit_dense(train, {.method = Method::t_wiener,
                                            .sensors = 8,
                                            .noise = noise,
                                            .pooling = pooling,
                                            .shrinkage = 0.4});
      const auto off = [&](double shrinkage) {
        return distance(estimate(model, all),
                        plain_wiener(train, all, model.sensors(), noise, true, pooling, shrinkage));
      };
      BOOST_TEST(off(0.4) < 1e-9);
      BOOST_TEST(off(0.3) > 1e-3);
    }
  }
}

BOOST_AUTO_TEST_CASE(each_greedy_sensor_is_the_best_next_one) {
  const Dense train = family(2, {16, 10, 4}, 10, 0.8);
  const Model model = fit_dense(train, {.method = Method::t_wiener, .sensors = 4, .centre = false});
  BOOST_TEST(model.sensors() == best_one_by_one(train, 4, false));
}

BOOST_AUTO_TEST_CASE(each_greedy_centred_sensor_is_the_best_next_one_for_the_deviations) {
  for (const Shape shape : {Shape{16, 10, 4}, {14, 9, 3, true}}) {
    // A large part that all samples share draws the plain sampler elsewhere.
    const Dense common = random_tensor(17, shape);
    const Dense train =
        family(18, shape, 9, 0.8).apply([&](Complex value, Index i, Index, Index t) {
          return value + 20.0 * common(i, 0, t);
        });
    const Model model = fit_dense(
        train, {.method = Method::t_wiener, .sensors = 4, .sampler = Sampler::greedy_centred});
    BOOST_TEST(model.sensors() == best_one_by_one(train, 4, true));
    BOOST_TEST(model.sensors() != best_one_by_one(train, 4, false));
  }
}

// The sampler starts in another way where the mean is large, and where the places are many. Of
// fewer than five samples, 30 % of the mean counts as variation.
BOOST_AUTO_TEST_CASE(the_first_greedy_sensors_remove_the_most_variance_whatever_the_mean) {
  for (const Shape shape : {Shape{30, 4, 4}, {300, 4, 3, true}, {30, 8, 5}, {300, 8, 4}}) {
    for (const double level : {0.3, 1.0, 2.0, 50.0}) {
      const Dense common = random_tensor(19, shape);
      const Dense train = random_tensor(20, shape).apply(
          [&](Complex value, Index i, Index, Index t) { return value + level * common(i, 0, t); });
      std::vector<Matrix> covariances;
      for (Matrix slice : fourier(train).slices) {
        Matrix mean(shape.samples, shape.samples);
        std::ranges::fill(mean.values(), (shape.samples < 5 ? 0.7 : 1) / to_double(shape.samples));
        linalg::multiply_add(-1, Matrix(slice), linalg::Op::plain, mean, linalg::Op::plain, 1,
                             slice.view());
        covariances.push_back(linalg::product_adjoint(slice, slice));
      }
      const Model model = fit_dense(
          train, {.method = Method::t_wiener, .sensors = 2, .sampler = Sampler::greedy_centred});
      for (const Index sensor : model.sensors()) {
        std::vector<double> gains(shape.space);
        for (Matrix& covariance : covariances) {
          for (Index i = 0; i < shape.space; ++i) {
            gains[i] +=
                linalg::squared_norm(covariance.view().row(i)) / (covariance(i, i).real() + 1e-9);
          }
          const Matrix row(covariance.view().row_block({sensor, sensor + 1}));
          linalg::multiply_add(-1 / row(0, sensor).real(), row, linalg::Op::adjoint, row,
                               linalg::Op::plain, 1, covariance.view());
        }
        BOOST_TEST(sensor == std::ranges::max_element(gains) - gains.begin());
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(each_variance_sensor_has_the_longest_residual_over_all_instants) {
  for (const Shape shape : {Shape{20, 6, 4}, {15, 7, 3, true}}) {
    const Dense train = family(11, shape, 6, 0.7);
    Matrix rest(shape.space, shape.samples * shape.times);
    for (Index i = 0; i < rest.rows(); ++i) {
      for (Index n = 0; n < rest.cols(); ++n) {
        rest(i, n) = train(i, n / shape.times, n % shape.times);
        for (Index j = 0; j < shape.samples; ++j)
          rest(i, n) -= train(i, j, n % shape.times) / to_double(shape.samples);
      }
    }
    const Model model =
        fit_dense(train, {.method = Method::t_wiener, .sensors = 9, .sampler = Sampler::variance});
    for (const Index sensor : model.sensors()) {
      std::vector<double> lengths(shape.space);
      for (Index i = 0; i < shape.space; ++i) lengths[i] = linalg::squared_norm(rest.view().row(i));
      BOOST_TEST(sensor == std::ranges::max_element(lengths) - lengths.begin());
      const Matrix row(rest.view().row_block({sensor, sensor + 1}));
      linalg::multiply_add(-1 / lengths[sensor], linalg::product_adjoint(rest, row),
                           linalg::Op::plain, row, linalg::Op::plain, 1, rest.view());
    }
  }
}

BOOST_AUTO_TEST_CASE(one_sample_on_a_large_offset_gives_a_model_that_uses_its_readings) {
  const Dense varying = family(12, {40, 1, 12}, 1, 0.7);
  const auto scaled = [&](double factor) {
    return Dense(varying).apply(
        [&](Complex value, Index, Index, Index) { return factor * (300.0 + value); });
  };
  const Model model = fit_dense(scaled(1), {.method = Method::automatic, .sensors = 5});
  BOOST_TEST(distance(estimate(model, scaled(1)), scaled(1)) < 1e-12);
  BOOST_TEST(distance(estimate(model, scaled(1.01)), scaled(1.01)) < 0.007);
}

BOOST_AUTO_TEST_CASE(the_expected_error_of_three_samples_has_the_right_size_and_a_warning) {
  const Dense all = family(13, {30, 40, 6}, 20, 0.95);
  const Dense unseen = all.samples({3, 40});
  const Model model =
      fit_dense(all.samples({0, 3}), {.method = Method::t_wiener, .sensors = 8, .noise = 1e-3});
  const double real_error = distance(estimate(model, unseen), unseen) *
                            std::sqrt(linalg::squared_norm(unseen.rows(Range{0, 30})) / (37 * 6));
  const double ratio =
      std::sqrt(world().sum(linalg::squared_norm(model.expected_error()))) / real_error;
  BOOST_TEST((ratio > 0.5 && ratio < 2), ratio);
  BOOST_TEST(model.summary().warnings.back().find("rough") != std::string::npos);
}

BOOST_AUTO_TEST_CASE(about_as_many_sensors_as_samples_do_not_fit_the_noise) {
  const Dense noise = random_tensor(15, {40, 30, 12});
  Dense all = family(14, {40, 30, 12}, 3, 0.7);
  all.apply(
      [&](Complex value, Index i, Index j, Index t) { return value + 0.05 * noise(i, j, t); });
  const Dense unseen = all.samples({12, 30});
  const auto error = [&](Index sensors) {
    const Model model =
        fit_dense(all.samples({0, 12}), {.method = Method::t_wiener, .sensors = sensors});
    return distance(estimate(model, unseen), unseen);
  };
  for (const Index sensors : {10, 11, 12}) BOOST_TEST(error(sensors) < error(4));
}

BOOST_AUTO_TEST_CASE(the_validation_score_equals_refitting_without_each_sample) {
  const Dense train = family(3, {20, 12, 4}, 12, 0.7);
  for (const bool centre : {false, true}) {
    const Model model = fit_dense(train, {.method = Method::automatic,
                                          .sensors = 3,
                                          .centre = centre,
                                          .pooling = 0,
                                          .shrinkage = 0,
                                          .sampler = Sampler::qr});
    double logarithms = 0;
    for (Index left_out = 0; left_out < 12; ++left_out) {
      Dense others(20, 11, 4);
      others.apply([&](Complex, Index i, Index j, Index t) {
        return train(i, j < left_out ? j : j + 1, t);
      });
      const Dense sample = train.samples({left_out, left_out + 1});
      logarithms +=
          std::log(distance(plain_wiener(others, sample, model.sensors(), 0, centre, 0), sample));
    }
    BOOST_TEST(std::abs(model.summary().candidates.at(0).score / std::exp(logarithms / 12) - 1) <
               1e-8);
  }
}

BOOST_AUTO_TEST_CASE(auto_beats_interpolation_on_unseen_samples) {
  const Dense all = family(4, {50, 40, 8}, 30, 0.8);
  const Dense train = all.samples({0, 30});
  const Dense unseen = all.samples({30, 40});
  const Model plain = fit_dense(train, {.modes = 6});
  const Model chosen = fit_dense(train, {.method = Method::automatic, .sensors = 6});
  BOOST_TEST(distance(estimate(chosen, unseen), unseen) <
             0.7 * distance(estimate(plain, unseen), unseen));
  const std::vector<Candidate>& tried = chosen.summary().candidates;
  BOOST_TEST(tried[0].score < 1.001 * std::ranges::min(tried, {}, &Candidate::score).score);
  BOOST_TEST((chosen.summary().wiener == tried[0].settings));
  const Model few = fit_dense(all.samples({0, 3}), {.method = Method::automatic, .sensors = 6});
  BOOST_TEST(few.summary().warnings.back().find("too few samples") != std::string::npos);
}

BOOST_AUTO_TEST_CASE(the_expected_error_is_about_the_real_one) {
  const Dense all = family(5, {30, 160, 6}, 12, 0.7);
  const Dense unseen = all.samples({60, 160});
  const Model model =
      fit_dense(all.samples({0, 60}), {.method = Method::t_wiener, .sensors = 5, .noise = 1});
  std::vector<double> readings = unseen.rows(model.sensors());
  for (Index i = 0; i < std::ssize(readings); ++i) readings[i] += random_normal(6, i);
  const Dense found = reconstruct_dense(model, readings);
  for (Index i = model.own_rows().begin; i < model.own_rows().end; ++i) {
    double squares = 0;
    for (Index n = 0; n < 600; ++n)
      squares += std::norm(found(i, n / 6, n % 6) - unseen(i, n / 6, n % 6));
    BOOST_TEST(
        std::abs(model.expected_error()[i - model.own_rows().begin] / std::sqrt(squares / 600) -
                 1) < 0.25);
  }
}

BOOST_AUTO_TEST_CASE(more_sensors_lower_the_amplification) {
  const Dense train = family(7, {40, 10, 8}, 10, 0.7);
  double before = HUGE_VAL;
  for (const Index sensors : {4, 5, 8}) {
    const double now =
        fit_dense(train, {.modes = 4, .sensors = sensors}).summary().amplification.value_or(NAN);
    BOOST_TEST(now < 0.9 * before);
    before = now;
  }
}

BOOST_AUTO_TEST_CASE(every_method_obeys_keep_forbid_and_cost) {
  const Dense train = family(8, {24, 9, 4}, 9, 0.7);
  for (const Method method :
       {Method::t_qdeim, Method::t_deim, Method::qdeim, Method::deim, Method::automatic}) {
    const std::vector<Index> free = fit_dense(train, {.method = method, .sensors = 4}).sensors();
    const auto avoids_them = [&](const FitOptions& options) {
      const std::vector<Index> sensors = fit_dense(train, options).sensors();
      return sensors.size() == 4 && std::ranges::find_first_of(sensors, free) == sensors.end();
    };
    std::vector<double> cost(24, 1);
    for (const Index place : free) cost[place] = 1e6;
    BOOST_TEST(avoids_them({.method = method, .sensors = 4, .forbid = free}));
    BOOST_TEST(avoids_them({.method = method, .sensors = 4, .cost = cost}));
    const std::vector<Index> installed{23, 0, 11};
    BOOST_TEST(fit_dense(train, {.method = method, .keep = installed}).sensors() == installed);
    BOOST_TEST(fit_dense(train, {.method = method, .sensors = 4, .keep = {17}}).sensors()[0] == 17);
  }
  BOOST_TEST(refuses([&] { fit_dense(train, {.modes = 2, .keep = {3}, .forbid = {3}}); },
                     "also forbidden"));
  BOOST_TEST(refuses([&] { fit_dense(train, {.modes = 1, .keep = {3, 4}}); }, "--sensors 2"));
  BOOST_TEST(refuses([&] { fit_dense(train, {.modes = 2, .cost = std::vector(24, HUGE_VAL)}); },
                     "0 places"));
}

BOOST_AUTO_TEST_CASE(nonnegative_fields_match_their_readings_and_beat_clipping) {
  const auto clip = [](Complex value, Index, Index, Index) { return std::max(value.real(), 0.0); };
  const Dense all = family(9, {30, 12, 5}, 8, 0.7).apply(clip);
  const Dense train = all.samples({0, 9});
  const Model model = fit_dense(train, {.modes = 3, .sensors = 5, .nonnegative = true});
  const Dense found = estimate(model, all);
  Dense linear = estimate(fit_dense(train, {.modes = 3, .sensors = 5}), all);
  BOOST_TEST(std::ranges::min(linear.rows(Range{0, 30})) < 0);
  BOOST_TEST(std::ranges::min(found.rows(Range{0, 30})) >= 0);
  BOOST_TEST(found.rows(model.sensors()) == all.rows(model.sensors()));
  BOOST_TEST(distance(found, all) <= distance(linear.apply(clip), all));
  const SampleErrors last = evaluate_dense(model, all).samples[11];
  BOOST_TEST(std::abs(last.frobenius_error / last.frobenius_norm -
                      distance(found.samples({11, 12}), all.samples({11, 12}))) < 1e-12);
}

BOOST_AUTO_TEST_CASE(the_others_stand_in_for_a_failed_sensor) {
  const Dense train = family(10, {25, 8, 4}, 3, 0.8);
  const auto without_second = [&](const Model& model) {
    Dense seen = train;
    for (Index t = 0; t < 4; ++t) seen(model.sensors()[1], 2, t) = NAN;
    return estimate(model, seen);
  };
  BOOST_TEST(distance(without_second(fit_dense(train, {.modes = 3, .sensors = 5})), train) < 1e-11);
  const Model wiener = fit_dense(train, {.method = Method::t_wiener, .sensors = 3, .noise = 0.5});
  const std::vector<Index> rest{wiener.sensors()[0], wiener.sensors()[2]};
  BOOST_TEST(distance(without_second(wiener).samples({2, 3}),
                      plain_wiener(train, train, rest, 0.5, true, 0).samples({2, 3})) < 1e-9);
  BOOST_TEST(refuses([&] { without_second(fit_dense(train, {.modes = 3})); }, "sensor 1 (place"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
