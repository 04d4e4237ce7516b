#include "method/options/method_table.hpp"
#include "method/sensing/joint.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

Labels two_variables() { return {.variables = {{"u", "m/s"}, {"p", "Pa"}}}; }

Model fit_two(const Dense& values, const FitOptions& options) {
  LabelledRows train(values, two_variables());
  return fit(MPI_COMM_WORLD, train, options);
}

Dense estimate_rows(const Model& model, const Dense& fields) {
  return reconstruct_dense(model, fields.rows(channel_rows(model.summary())));
}

/// Makes about this share of the values NaN.
Dense with_holes(Dense values, double share) {
  const Shape shape = values.shape();
  return values.apply([&](Complex value, Index i, Index j, Index t) {
    const bool lost = random_uniform(9, (i * shape.samples + j) * shape.times + t) < 2 * share - 1;
    return lost ? Complex(NAN) : value;
  });
}

/// A few patterns in space, whose amounts change freely with sample and time.
Dense few_patterns(Shape shape, Index count) {
  const Matrix patterns = random_matrix(1, shape.space, count, shape.complex);
  Dense values = random_tensor(2, {count, shape.samples, shape.times, shape.complex});
  for (Matrix& slice : values.slices) slice = plain_product(patterns, slice);
  return values;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(real_data)

BOOST_AUTO_TEST_CASE(every_method_reconstructs_several_variables_whatever_their_units) {
  const Dense values = few_patterns({24, 9, 4}, 3);
  const Dense rough = random_tensor(13, values.shape());
  const auto in_unit = [](Dense a, double unit, double zero) {
    return a.apply(
        [&](Complex x, Index row, Index, Index) { return row % 2 == 1 ? zero + unit * x : x; });
  };
  for (const MethodRow& row : method_table()) {
    const FitOptions options{.method = row.method, .sensors = 2};
    BOOST_TEST(fit_two(in_unit(rough, 1e-2, 7), options).sensors() ==
                   fit_two(in_unit(rough, 1e3, 1e5), options).sensors(),
               row.name);
    const Model model = fit_two(in_unit(values, 1e3, 1e5), options);
    LabelledRows fields(in_unit(values, 1e3, 1e5), two_variables());
    const Evaluation errors = evaluate(model, fields);
    if (row.method == Method::network) {
      // It is never exact.
      for (const ValueErrors& each : errors.variables)
        BOOST_TEST(each.rms_error < 0.2 * each.rms_variation);
      continue;
    }
    BOOST_TEST((errors.variables[0].max_error < 1e-5 && errors.variables[1].max_error < 1e-2),
               row.name);
    const Model taps = fit_two(values, {.method = row.method, .sensors = 3, .observe = "p"});
    BOOST_TEST(distance(estimate_rows(taps, values), values) < 1e-6, row.name);
  }
  BOOST_TEST(refuses([&] { fit_two(values, {.sensors = 2, .observe = "q"}); }, "no variable 'q'"));
}

BOOST_AUTO_TEST_CASE(a_place_counts_for_what_its_readings_give_together) {
  // Place 0 is the loudest, but both its variables read the same pattern. Place 1 reads both.
  const Dense amounts = random_tensor(3, {2, 12, 4});
  constexpr std::array<std::array<double, 2>, 8> patterns{
      {{3, 0}, {3, 0}, {1, 1}, {1, -1}, {0, 2}, {0, 2}, {0.1, 0}, {0.1, 0}}};
  Dense values(8, 12, 4);
  values.apply([&](Complex, Index row, Index j, Index t) {
    return patterns.at(row)[0] * amounts(0, j, t) + patterns.at(row)[1] * amounts(1, j, t);
  });
  for (const Method method :
       {Method::t_qdeim, Method::t_deim, Method::qdeim, Method::deim, Method::t_wiener}) {
    const Model model = fit_two(values, {.method = method, .sensors = 1});
    BOOST_TEST(distance(estimate_rows(model, values), values) < 1e-6, name_of(method));
    BOOST_TEST(model.sensors()[0] == 1, name_of(method));
  }
}

BOOST_AUTO_TEST_CASE(the_joint_gain_is_the_trace_that_it_stands_for) {
  const Matrix a = random_matrix(4, 3, 5);
  const Matrix b = random_matrix(5, 3, 4);
  Matrix variance = plain_product(a, linalg::adjoint(a));
  Matrix removed = plain_product(b, linalg::adjoint(b));
  const Matrix ratio = plain_product(linalg::pseudo_inverse(variance), removed);
  const double trace = (ratio(0, 0) + ratio(1, 1) + ratio(2, 2)).real();
  BOOST_TEST(std::abs(joint_gain(variance.view(), removed.view()) / trace - 1) < 1e-12);
}

BOOST_AUTO_TEST_CASE(weights_equal_a_fit_of_the_data_times_their_roots) {
  const Dense values = family(6, {14, 9, 4}, 9, 0.7);
  std::vector<double> weights;
  for (Index i = 0; i < 14; ++i) weights.push_back(std::exp(3 * random_uniform(7, i)));
  const auto times_roots = [&](Dense a) {
    return a.apply([&](Complex x, Index i, Index, Index) { return x * std::sqrt(weights[i]); });
  };
  const Folder folder;
  for (const Method method : {Method::t_qdeim, Method::deim, Method::automatic}) {
    const Model plain = fit_dense(times_roots(values), {.method = method, .sensors = 3});
    const Model fitted = fit_dense(values, {.method = method, .sensors = 3, .weights = weights});
    save_model(fitted, folder.path / "m.h5");
    const Model model = load_model(MPI_COMM_WORLD, folder.path / "m.h5", fitted.own_rows().size());
    BOOST_TEST(model.sensors() == plain.sensors());
    BOOST_TEST(distance(times_roots(estimate(model, values)),
                        estimate(plain, times_roots(values))) < 1e-9);
    BOOST_TEST(std::abs(evaluate_dense(model, values).mean_error /
                            evaluate_dense(plain, times_roots(values)).mean_error -
                        1) < 1e-9);
  }
  weights[0] = -1;
  BOOST_TEST(
      refuses([&] { fit_dense(values, {.modes = 2, .weights = weights}); }, "place 0 weighs -1"));
}

BOOST_AUTO_TEST_CASE(gaps_in_data_of_low_rank_are_found_again) {
  for (const bool complex : {false, true}) {
    const Dense values = few_patterns({40, 10, 8, complex}, 2);
    const Dense gappy = with_holes(values, 0.2);
    BOOST_TEST(refuses([&] { fit_dense(gappy, {.modes = 2}); }, "--gaps fill"));
    const Model model = fit_dense(gappy, {.modes = 2, .gaps = Gaps::fill}, {.threads = 2});
    BOOST_TEST(distance(estimate(model, values), values) < 1e-3);
    BOOST_TEST(model.summary().fill_error.value() < 1e-2);
  }
}

BOOST_AUTO_TEST_CASE(gaps_in_readings_of_a_family_are_found_again) {
  // Each sample is a weighted sum of the same three.
  Dense values = random_tensor(8, {20, 3, 9});
  for (Matrix& slice : values.slices) slice = plain_product(slice, random_matrix(14, 3, 6, false));
  const Model model = fit_dense(values.samples({0, 5}), {.modes = 3});
  const Dense unseen = values.samples({5, 6});
  const std::vector<double> readings = with_holes(unseen, 0.2).rows(model.sensors());
  BOOST_TEST(distance(reconstruct_dense(model, readings), unseen) < 1e-8);
  BOOST_TEST(inspect_readings(model, readings).at(0).text().find("gaps are filled") !=
             std::string::npos);
}

BOOST_AUTO_TEST_CASE(errors_in_the_unit_of_the_data_are_over_the_values_that_exist) {
  const Dense train = family(10, {15, 7, 6}, 7, 0.7);
  const Dense whole = random_tensor(11, {15, 3, 6});
  const Model model = fit_dense(train, {.method = Method::t_wiener, .sensors = 3});
  for (const double share : {0.0, 0.15}) {
    const Dense truth = with_holes(whole, share);
    const Dense found = estimate(model, truth);
    double count = 0;
    ValueErrors sums;
    for (Index i = 0; i < 15; ++i) {
      std::vector<double> row = truth.rows({i, i + 1});
      const std::vector<double> guess = found.rows({i, i + 1});
      for (std::size_t j = 0; j < row.size(); ++j) {
        sums.max_error = std::fmax(sums.max_error, std::abs(row[j] - guess[j]));
        sums.rms_error += std::isnan(row[j]) ? 0 : std::pow(row[j] - guess[j], 2);
      }
      std::erase_if(row, [](double value) { return std::isnan(value); });
      const double mean = std::accumulate(row.begin(), row.end(), 0.0) / to_double(std::ssize(row));
      for (const double value : row) sums.rms_variation += std::pow(value - mean, 2);
      count += to_double(std::ssize(row));
    }
    const ValueErrors told = evaluate_dense(model, truth, {.threads = 2}).values;
    BOOST_TEST(std::abs(told.rms_error - std::sqrt(sums.rms_error / count)) < 1e-11);
    BOOST_TEST(std::abs(told.max_error - sums.max_error) < 1e-11);
    BOOST_TEST(std::abs(told.rms_variation - std::sqrt(sums.rms_variation / count)) < 1e-11);
  }
}

BOOST_AUTO_TEST_CASE(a_place_that_is_infinite_throughout_is_masked) {
  Dense values = random_tensor(12, {9, 4, 3});
  values.apply([](Complex x, Index i, Index, Index) { return i == 5 ? Complex(INFINITY) : x; });
  const ModelSummary summary = fit_dense(values, {.modes = 2}).summary();
  BOOST_TEST(summary.masked_places == 1);
  BOOST_TEST(summary.warnings.at(0).find("place 5 is infinite throughout") != std::string::npos);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
