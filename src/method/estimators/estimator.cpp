#include "method/estimators/estimator.hpp"

#include <numbers>

#include "core/random.hpp"

namespace tqdeim {

double Reconstructor::array_bytes(const ModelSummary& model, Index rows, Index slices) const {
  double bytes = 0;
  for (const ArrayShape& shape : array_shapes(model)) {
    bytes += to_double(shape.rows.value_or(rows)) * to_double(shape.cols) *
             (shape.sliced ? to_double(slices) * complex_bytes : real_bytes);
  }
  return bytes;
}

void add_noise(const ModelSummary& model, std::span<const double> levels, Index seed,
               std::span<double> readings) {
  const std::vector<Index> rows = channel_rows(model);
  const Index width = std::ssize(readings) / std::ssize(rows);
  const double share = model.shape.complex ? 1 / std::numbers::sqrt2 : 1;
  for (Index i = 0; i < std::ssize(readings); ++i) {
    const double level = share * levels[i / width];
    if (level > 0) readings[i] += level * random_normal(seed, rows[i / width] * width + i % width);
  }
}

std::vector<double> with_noise(const Training& training, const ModelData& model) {
  // Studies and validation count their seeds up from 0.
  constexpr Index seed = -1;
  std::vector<double> levels;
  for (const Index row : channel_rows(model.summary))
    levels.push_back(
        std::min(model.summary.noise * model.scaling.factor(row), 1e60 * training.basis.unit));
  std::vector<double> readings = training.seen;
  add_noise(model.summary, levels, seed, readings);
  return readings;
}

bool is_cut_from_record(const Labels& labels) {
  return labels.reading.period > 0 || labels.clock.calendar != Calendar::none;
}

}  // namespace tqdeim
