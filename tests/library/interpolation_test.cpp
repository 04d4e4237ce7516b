#include "support.hpp"

namespace tqdeim::test {
namespace {

/// The paper's methods with full SVDs of whole slices.
struct PlainModel {
  Dense basis;  ///< in the Fourier domain
  std::vector<Index> sensors;

  PlainModel(const Dense& train, Method method, Index modes) : basis(fourier(train)) {
    const Shape shape = train.shape();
    Matrix unfolded(shape.space, shape.samples * shape.times);
    for (Index i = 0; i < shape.space; ++i) {
      for (Index j = 0; j < unfolded.cols(); ++j)
        unfolded(i, j) = train(i, j / shape.times, j % shape.times);
    }
    const Matrix shared = linalg::svd(unfolded).u;
    for (Matrix& slice : basis.slices) {
      const bool flat = method == Method::qdeim || method == Method::deim;
      slice = Matrix((flat ? shared : linalg::svd(slice).u).view().left(modes));
    }
    const bool pivots = method == Method::t_qdeim || method == Method::qdeim;
    for (Index j = 0; j < modes; ++j) {
      const std::vector<double> scores = pivots ? distances_from_chosen() : residual_tubes(j);
      sensors.push_back(std::ranges::max_element(scores) - scores.begin());
    }
  }

  [[nodiscard]] std::vector<double> distances_from_chosen() const {
    const Matrix chosen = linalg::select_rows(basis.slices[0], sensors);
    Matrix rest = basis.slices[0];
    linalg::multiply_add(-1, linalg::product(rest, linalg::pseudo_inverse(chosen)),
                         linalg::Op::plain, chosen, linalg::Op::plain, 1, rest.view());
    std::vector<double> scores(rest.rows());
    for (Index i = 0; i < rest.rows(); ++i) scores[i] = linalg::squared_norm(rest.view().row(i));
    return scores;
  }

  [[nodiscard]] std::vector<double> residual_tubes(Index j) const {
    std::vector<double> scores(basis.shape().space);
    for (const ConstView u : basis.slices) {
      const Matrix fitted = interpolate(u.left(j), u.col_block({j, j + 1}));
      for (Index i = 0; i < u.rows; ++i) scores[i] += std::norm(u(i, j) - fitted(i, 0));
    }
    return scores;
  }

  [[nodiscard]] Matrix interpolate(ConstView u, ConstView fields) const {
    return plain_product(u, plain_product(linalg::pseudo_inverse(linalg::select_rows(u, sensors)),
                                          linalg::select_rows(fields, sensors)));
  }

  [[nodiscard]] Dense estimate(const Dense& fields) const {
    Dense result = fourier(fields);
    for (Index k = 0; k < fields.shape().times; ++k) {
      result.slices[k] = interpolate(basis.slices[k], result.slices[k]);
    }
    return fourier(result, true);
  }
};

}  // namespace

BOOST_AUTO_TEST_SUITE(interpolation)

BOOST_AUTO_TEST_CASE(every_method_equals_its_plain_version) {
  for (const Shape shape : {Shape{41, 12, 6}, {7, 14, 5}, {30, 9, 1}, {25, 10, 4, true}}) {
    const Dense all = family(shape.space, shape, 9, 0.6);
    const Dense train = all.samples({2, shape.samples});
    const Dense unseen = all.samples({0, 2});
    for (const Method method : {Method::t_qdeim, Method::t_deim, Method::qdeim, Method::deim}) {
      BOOST_TEST_CONTEXT(name_of(method) << " on " << shape.space << " places") {
        const PlainModel expected(train, method, 4);
        const Model model = fit_dense(train, {.method = method, .modes = 4});
        BOOST_TEST(model.sensors() == expected.sensors, boost::test_tools::per_element());
        BOOST_TEST(distance(estimate(model, unseen), expected.estimate(unseen)) < 1e-7);
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(errors_follow_their_definitions_and_the_bound_holds) {
  for (const Index sensors : {3, 6}) {
    const Dense all = family(sensors, {33, 11, 6}, 11, 0.7);
    const Dense train = all.samples({0, 8});
    const Model model = fit_dense(train, {.modes = 3, .sensors = sensors});
    PlainModel plain(train, Method::t_qdeim, 3);
    BOOST_TEST(std::ranges::equal(plain.sensors, std::span(model.sensors()).first(3)));
    plain.sensors = model.sensors();
    double amplification = 0;
    for (const Matrix& u : plain.basis.slices) {
      amplification =
          std::max(amplification, 1 / linalg::svd(linalg::select_rows(u, plain.sensors)).values[2]);
    }
    BOOST_TEST(std::abs(model.summary().amplification.value_or(0) / amplification - 1) < 1e-9);
    BOOST_TEST(std::abs(model.summary().training_error.value_or(0) /
                            distance(plain.estimate(train), train) -
                        1) < 1e-9);

    const Evaluation found = evaluate_dense(model, all);
    for (Index j = 0; j < 11; ++j) {
      const Dense truth = all.samples({j, j + 1});
      Dense error = plain.estimate(truth);
      error.apply([&](Complex value, Index i, Index, Index t) { return value - truth(i, 0, t); });
      const Dense spectrum = fourier(truth);
      double projection = 0;
      for (Index k = 0; k < 6; ++k) {
        const Matrix inside = linalg::adjoint_product(plain.basis.slices[k], spectrum.slices[k]);
        projection = std::max(projection, linalg::squared_norm(spectrum.slices[k].values()) -
                                              linalg::squared_norm(inside.values()));
      }
      const SampleErrors& sample = found.samples[j];
      BOOST_TEST(std::abs(sample.error / two_norm(block_circulant(error)) - 1) < 1e-9);
      BOOST_TEST(std::abs(sample.projection_error.value_or(0) / std::sqrt(projection) - 1) < 1e-9);
      BOOST_TEST(sample.error <= sample.bound.value_or(0));
    }
  }
}

BOOST_AUTO_TEST_CASE(modes_far_below_the_largest_are_found) {
  const Dense all = family(5, {60, 16, 5}, 10, 0.1);
  const Model model = fit_dense(all.samples({0, 14}), {.modes = 10});
  const std::vector<double>& values = model.summary().singular_values;
  BOOST_TEST(values[9] < 1e-8 * values[0]);
  BOOST_TEST(distance(estimate(model, all), all) < 1e-12);
}

BOOST_AUTO_TEST_CASE(a_tolerance_picks_the_fewest_modes) {
  const Dense train = family(6, {40, 12, 4}, 12, 0.3);
  for (const Method method : {Method::t_qdeim, Method::qdeim}) {
    const ModelSummary model = fit_dense(train, {.method = method, .tolerance = 1e-2}).summary();
    BOOST_TEST(model.singular_values[model.modes] <= 1e-2 * model.singular_values[0]);
    BOOST_TEST(model.singular_values[model.modes - 1] > 1e-2 * model.singular_values[0]);
  }
}

BOOST_AUTO_TEST_CASE(the_unit_of_the_data_changes_nothing) {
  const Dense train = family(7, {30, 9, 4}, 9, 0.5);
  for (const Method method : {Method::t_qdeim, Method::deim, Method::automatic}) {
    const Model model = fit_dense(train, {.method = method, .sensors = 4});
    for (const double unit : {1e-200, 1e-30, 1e200}) {
      Dense scaled = train;
      scaled.apply([&](Complex value, Index, Index, Index) { return value * unit; });
      const Model other = fit_dense(scaled, {.method = method, .sensors = 4});
      BOOST_TEST(other.sensors() == model.sensors(), boost::test_tools::per_element());
      BOOST_TEST(std::abs(evaluate_dense(other, scaled).mean_error / unit /
                              evaluate_dense(model, train).mean_error -
                          1) < 1e-6);
    }
  }
}

BOOST_AUTO_TEST_CASE(ties_go_to_the_lowest_place) {
  const Dense half = family(8, {15, 7, 4}, 7, 0.6);
  Dense twice(30, 7, 4);
  twice.apply([&](Complex, Index i, Index j, Index t) { return half(i % 15, j, t); });
  for (const Method method : {Method::t_qdeim, Method::t_deim, Method::qdeim, Method::t_wiener}) {
    BOOST_TEST(std::ranges::max(fit_dense(twice, {.method = method, .sensors = 4}).sensors()) < 15);
  }
}

BOOST_AUTO_TEST_CASE(rounding_errors_at_a_kept_place_do_not_move_the_other_sensors) {
  Dense train = family(14, {30, 12, 3}, 12, 0.7);
  train.apply([](Complex value, Index i, Index, Index) { return i == 24 ? 1e-17 * value : value; });
  for (const Method method : {Method::t_deim, Method::deim}) {
    // The kept place uses up the first vector and tells nothing of it.
    const PlainModel plain(train, method, 4);
    std::vector<double> lengths(30);
    for (const Matrix& u : plain.basis.slices) {
      for (Index i = 0; i < 30; ++i) lengths[i] += std::norm(u(i, 1));
    }
    const Model model = fit_dense(train, {.method = method, .modes = 4, .keep = {24}});
    BOOST_TEST(model.sensors()[1] == std::ranges::max_element(lengths) - lengths.begin());
  }
}

BOOST_AUTO_TEST_CASE(data_without_a_time_mean_pivots_on_its_largest_slice) {
  Dense spectrum = fourier(family(9, {30, 8, 6}, 3, 0.8));
  spectrum.slices[0] = Matrix(30, 8);
  const Dense train = fourier(spectrum, true);
  const Model model = fit_dense(train, {.modes = 3});
  BOOST_TEST(model.summary().warnings.at(0).find("no time mean") != std::string::npos);
  BOOST_TEST(distance(estimate(model, train), train) < 1e-12);
}

BOOST_AUTO_TEST_CASE(slices_of_lower_rank_and_zero_slices_are_reconstructed) {
  Dense steady = family(10, {20, 8, 6}, 2, 0.8);
  steady.apply([&](Complex, Index i, Index j, Index) { return steady(i, j, 0); });
  for (const Dense& train : {family(11, {20, 8, 6}, 2, 0.8), steady.samples({0, 5})}) {
    for (const Method method : {Method::t_qdeim, Method::t_deim, Method::t_wiener}) {
      const Model model = fit_dense(train, {.method = method, .modes = 5});
      BOOST_TEST(model.sensors().size() == 5U);
      BOOST_TEST(distance(estimate(model, train), train) < 1e-8);
    }
  }
}

BOOST_AUTO_TEST_CASE(a_masked_place_is_as_if_it_were_not_there) {
  const Dense plain = family(12, {20, 8, 5}, 8, 0.6);
  Dense holed(21, 8, 5);
  holed.apply(
      [&](Complex, Index i, Index j, Index t) { return i == 0 ? NAN : plain(i - 1, j, t); });
  const Model expected = fit_dense(plain, {.modes = 3});
  const Model model = fit_dense(holed, {.modes = 3});
  for (Index i = 0; i < 3; ++i) BOOST_TEST(model.sensors()[i] == expected.sensors()[i] + 1);
  BOOST_TEST(std::isnan(estimate(model, holed)(0, 1, 2).real()));
  BOOST_TEST(std::abs(evaluate_dense(model, holed).mean_error /
                          evaluate_dense(expected, plain).mean_error -
                      1) < 1e-10);
}

BOOST_AUTO_TEST_CASE(bad_input_is_refused_on_every_rank) {
  Dense train = random_tensor(13, {12, 5, 4});
  BOOST_TEST(refuses([&] { fit_dense(train, {}); }, "size of the model is not given"));
  BOOST_TEST(refuses([&] { fit_dense(train, {.modes = 6}); }, "at most 5 modes"));
  BOOST_TEST(refuses([&] { fit_dense(train, {.modes = 3, .sensors = 2}); }, "cannot determine"));
  BOOST_TEST(refuses([&] { fit_dense(Dense(12, 5, 4), {.modes = 2}); }, "every value is zero"));
  if (const Index own = world().is_root() ? 1 : 2; world().size() > 1) {
    BOOST_TEST(refuses([&] { fit_dense(train, {.modes = own}); }, "different values"));
    BOOST_TEST(
        refuses([&] { fit_dense(train, {.modes = 2, .forbid = {own}}); }, "different values"));
  }
  const Model model = fit_dense(train, {.modes = 2});
  BOOST_TEST(refuses([&] { reconstruct(model, std::vector<double>(9)); }, "not whole samples"));
  train(11, 2, 3) = train(11, 4, 0) = NAN;
  BOOST_TEST(refuses([&] { fit_dense(train, {.modes = 2}); },
                     "2 missing (NaN) values, the first at place 11, sample 2, time 3"));
  train(7, 1, 0) = HUGE_VAL;
  BOOST_TEST(refuses([&] { fit_dense(train, {.modes = 2}); }, "place 7, sample 1, time 0"));
}

BOOST_AUTO_TEST_CASE(equal_singular_values_leave_no_choice_to_rounding) {
  // Each wave has two modes of the same size, and an odd count cuts through a pair. They travel
  // from sample to sample, so that this holds in every slice too.
  for (const bool complex : {false, true}) {
    const auto waves = [&](double factor) {
      return Dense(64, 12, 16, complex).apply([&](Complex, Index i, Index j, Index t) {
        const double phase = 2 * std::numbers::pi * (to_double(i) / 64 - to_double(j) / 12);
        double value = 0;
        for (const double k : {1, 2, 3})
          value += factor * std::cos(k * phase) * (1 + std::sin(to_double(t) + k)) / (k * k);
        return complex ? value * Complex(0.6, 0.8) : value;
      });
    };
    for (const Method method : {Method::deim, Method::qdeim, Method::t_deim, Method::t_qdeim}) {
      for (const Index modes : {1, 3, 4, 6}) {
        const FitOptions options{.method = method, .modes = modes};
        BOOST_TEST(fit_dense(waves(3), options).sensors() ==
                       fit_dense(waves(1), options, {}, Communicator(MPI_COMM_SELF)).sensors(),
                   boost::test_tools::per_element());
      }
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
