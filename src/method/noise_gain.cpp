#include "method/noise_gain.hpp"

#include <cmath>

#include "core/random.hpp"
#include "linalg/statistics.hpp"
#include "method/estimators/estimator.hpp"

namespace tqdeim {

double noise_gain(const ModelData& model, std::span<const double> seen,
                  std::span<const Complex> levels) {
  const Shape shape = model.summary.shape;
  const Index channels = std::ssize(levels);
  // A thousandth of the variation, as of readings with three digits.
  const double noise =
      1e-3 * linalg::magnitude_of(seen, false).norm / std::sqrt(to_double(std::ssize(seen)));
  if (noise == 0) return 0;
  const Model whole(std::shared_ptr<const ModelData>(std::shared_ptr<void>(), &model));
  const Model probed =
      model.estimator->is_causal() ? whole.with_times(std::min<Index>(shape.times, 512)) : whole;
  const Index tube = probed.summary().shape.doubles_per_tube();
  CheckedReadings readings(2, std::vector<double>(2 * channels * tube));
  for (Index i = 0; i < channels * tube; ++i) {
    const Complex level = levels[i / tube];
    double* value = &readings.values[i / tube * tube + i];
    value[0] = seen[i / tube * shape.doubles_per_row() + i % tube] +
               (shape.complex && i % 2 == 1 ? level.imag() : level.real());
    value[tube] = value[0] + noise * random_normal(0, i);
  }
  const std::unique_ptr<Estimate> estimate = model.estimator->estimate(probed.data(), readings);

  const Layout layout = probed.data().field_layout();
  const Index stride = ceil_div(shape.space, 256);
  double squares = 0;
  Matrix fields(1, 2);
  for (Index row = round_up(layout.rows().begin, stride); row < layout.rows().end; row += stride) {
    for (Index k = 0; k < layout.slices().size(); ++k) {
      estimate->fill(k, {row - layout.rows().begin, row - layout.rows().begin + 1}, fields.view());
      squares += layout.multiplicity(k) * std::norm((fields(0, 1) - fields(0, 0)) / noise);
    }
  }
  return std::sqrt(model.comm().sum(squares) /
                   to_double(ceil_div(shape.space, stride) * tube * layout.frequencies().times));
}

}  // namespace tqdeim
