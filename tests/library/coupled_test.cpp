#include <numeric>

#include "method/fitting/noise_gain.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

/// The conditional mean of docs/methods.md, from one covariance matrix of all frequencies at
/// once.
class PlainCoupled {
 public:
  PlainCoupled(const Dense& train, std::vector<Index> sensors)
      : spectrum_(fourier(train)),
        mean_(train.shape().space, 1, train.shape().times),
        sensors_(std::move(sensors)) {
    const double samples = to_double(train.shape().samples);
    spectrum_.apply([&](Complex value, Index i, Index, Index k) {
      mean_(i, 0, k) += value / samples;
      return value;
    });
    spectrum_.apply([&](Complex value, Index i, Index, Index k) {
      return (value - mean_(i, 0, k)) / std::sqrt(samples);
    });
  }

  Dense operator()(const Dense& sample, const CoupledSettings& settings, double noise) const {
    const Shape shape = spectrum_.shape();
    const Index count = std::ssize(sensors_);
    const Dense seen = fourier(sample);
    Matrix all(count * shape.times, shape.samples);
    Matrix readings(all.rows(), 1);
    std::vector<double> powers;
    for (Index k = 0; k < shape.times; ++k) {
      const Matrix rows = linalg::select_rows(spectrum_.slices[k], sensors_);
      copy(rows, all.view().row_block({k * count, (k + 1) * count}));
      powers.push_back(linalg::squared_norm(rows.values()) / to_double(count));
      for (Index i = 0; i < count; ++i)
        readings(k * count + i, 0) = seen(sensors_[i], 0, k) - mean_(sensors_[i], 0, k);
    }
    const double power =
        std::accumulate(powers.begin(), powers.end(), 0.0) / to_double(shape.times);
    const auto weight = [&](Index k, Index l) {
      return (settings.freedom ? 1 : 0) + (k == l ? settings.freedom.value_or(1) : 0);
    };
    Matrix covariance = plain_product(all, linalg::adjoint(all));
    for (Index i = 0; i < all.rows(); ++i) {
      for (Index j = 0; j < all.rows(); ++j) covariance(i, j) *= weight(i / count, j / count);
      covariance(i, i) += to_double(shape.times) * noise * noise +
                          std::pow(settings.floor, 2) * power +
                          std::pow(settings.shrinkage, 2) * powers[i / count];
    }
    const Matrix solved = plain_product(linalg::pseudo_inverse(covariance), readings);
    Dense field = mean_;
    field.complex = true;
    for (Index k = 0; k < shape.times; ++k) {
      Matrix weighted = solved;
      for (Index i = 0; i < all.rows(); ++i) weighted(i, 0) *= weight(k, i / count);
      const Matrix change =
          plain_product(spectrum_.slices[k], plain_product(linalg::adjoint(all), weighted));
      for (Index i = 0; i < shape.space; ++i) field(i, 0, k) += change(i, 0);
    }
    return fourier(field, true);
  }

 private:
  Dense spectrum_;
  Dense mean_;
  std::vector<Index> sensors_;
};

}  // namespace

BOOST_AUTO_TEST_SUITE(coupled)

BOOST_AUTO_TEST_CASE(it_is_the_conditional_mean_under_its_covariance) {
  // The last two have far fewer readings than samples, so their weights lie in the span of those.
  for (const auto& [shape, sensors] : {std::pair{Shape{12, 10, 6}, 3},
                                       {{12, 10, 5, true}, 3},
                                       {{9, 41, 4}, 2},
                                       {{7, 300, 3, true}, 2}}) {
    Dense all = sweep(1, shape, 3);
    all.apply([](Complex value, Index i, Index j, Index t) {
      return value + 0.2 * random_normal(i, 100 * j + t);
    });
    const Dense train = all.samples({1, shape.samples});
    const Dense sample = all.samples({0, 1});
    const Model model = fit_dense(
        train, {.method = Method::t_coupled, .sensors = sensors, .noise = 0.05}, {.threads = 2});
    const CoupledSettings settings = model.summary().coupled.value();
    BOOST_TEST(settings.freedom.has_value());
    BOOST_TEST(distance(estimate(model, sample),
                        PlainCoupled(train, model.sensors())(sample, settings, 0.05)) < 1e-9);

    std::vector<double> readings = sample.rows(model.sensors());
    std::fill_n(readings.begin(), shape.doubles_per_tube(), NAN);
    const std::vector<Index> others(model.sensors().begin() + 1, model.sensors().end());
    BOOST_TEST(distance(reconstruct_dense(model, readings),
                        PlainCoupled(train, others)(sample, settings, 0.05)) < 1e-9);
  }
}

BOOST_AUTO_TEST_CASE(one_sensor_finds_more_parameters_than_one_frequency_can) {
  const Dense all = sweep(2, {20, 84, 9}, 5);
  const Dense train = all.samples({0, 14});
  // More than one batch of new samples.
  const Dense test = all.samples({14, 84});
  const auto error = [&](Method method) {
    return distance(estimate(fit_dense(train, {.method = method, .sensors = 1}), test), test);
  };
  BOOST_TEST(error(Method::t_coupled) < 1e-9);
  BOOST_TEST(error(Method::automatic) > 0.1);
}

BOOST_AUTO_TEST_CASE(half_a_run_gives_the_rest_though_the_samples_are_many) {
  const Dense all = sweep(5, {10, 21, 16}, 4);
  const Model model = fit_dense(all.samples({1, 21}), {.method = Method::t_coupled, .sensors = 2});
  std::vector<double> readings = all.samples({0, 1}).rows(model.sensors());
  for (Index i = 0; i < 32; ++i) readings[i] = i % 16 < 8 ? readings[i] : NAN;
  BOOST_TEST(distance(reconstruct_dense(model, readings), all.samples({0, 1})) < 1e-8);
}

BOOST_AUTO_TEST_CASE(it_keeps_only_the_modes_that_matter) {
  const Model model =
      fit_dense(sweep(3, {30, 20, 4}, 3), {.method = Method::t_coupled, .sensors = 2});
  BOOST_TEST(model.summary().modes <= 4);
}

BOOST_AUTO_TEST_CASE(its_gain_of_noise_is_that_of_its_fields) {
  for (const Shape shape : {Shape{11, 9, 6}, {11, 9, 5}, {11, 9, 4, true}, {11, 9, 1}}) {
    Dense train = random_tensor(6, shape);
    train.apply([](Complex value, Index i, Index, Index) { return i == 4 ? NAN : value; });
    FitOptions options{.method = Method::t_coupled, .sensors = 3};
    for (Index i = 0; shape.times == 5 && i < shape.space; ++i)
      options.weights.push_back(to_double(1 + i));
    const Model model = fit_dense(train, options);
    const Example example{random_tensor(7, {3, 2, shape.times, shape.complex}).rows(Range{0, 3}),
                          shape.times, 0.5};
    Dense fields = reconstruct_dense(model, example.readings);
    double squares = 0;
    fields.apply([&](Complex value, Index i, Index j, Index t) {
      if (i != 4 && j == 1)
        squares += std::norm(model.data().scaling.factor(i) * (value - fields(i, 0, t)));
      return value;
    });
    const double rms = std::sqrt(squares / to_double(shape.space * shape.doubles_per_tube()));
    BOOST_TEST(std::abs(noise_gain(model.data(), example) * example.noise / rms - 1) < 1e-9);
  }
}

BOOST_AUTO_TEST_CASE(one_sample_is_refused) {
  BOOST_TEST(refuses(
      [] { fit_dense(random_tensor(4, {5, 1, 8}), {.method = Method::t_coupled, .sensors = 1}); },
      "t-coupled needs at least 2 samples"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
