#include "method/estimators/training.hpp"

#include <cmath>
#include <numeric>

namespace tqdeim {

Index Training::most_places() const {
  return aim.effort == Effort::full ? unlimited : std::max<Index>(1024, 32 * options.sensors);
}

void Training::take_sensors(std::vector<Index> places) {
  summary.sensors = std::move(places);
  summary.seconds.sensors = clock.lap();
  rows = channel_rows(summary);
  seen = read_rows(basis.layout().comm(), *basis.data, rows);
  levels = basis.data->levels(basis.layout().comm(), rows);
}

std::vector<double> Training::noisy_readings() const {
  // Studies and validation count their seeds up from 0.
  constexpr Index seed = -1;
  std::vector<double> noise = scaled_noise(summary, basis.data->scaling());
  for (double& level : noise) level = std::min(level, 1e60 * basis.unit);
  std::vector<double> readings = seen;
  if (!noise.empty()) add_noise(summary, noise, seed, readings);
  return readings;
}

std::vector<double> Training::faintness() const {
  std::vector<double> all;
  for (const Index row : rows) all.push_back(basis.data->scaling().faintness(row));
  return std::ranges::min(all) < 1 ? all : std::vector<double>();
}

Index Recipe::most_modes(Shape shape) const {
  // Patterns are real, so the parts of complex values count apart.
  const Index each = has_slices(basis)              ? 1
                     : basis == BasisKind::patterns ? shape.doubles_per_tube()
                                                    : shape.times;
  return std::min(shape.space, shape.samples * each);
}

void add_levels(const Basis& basis, const Spectrum& mean) {
  if (!basis.data->centred()) return;
  const Layout& layout = basis.layout();
  std::vector<Index> rows(layout.rows().size());
  std::iota(rows.begin(), rows.end(), layout.rows().begin);
  const std::vector<Complex> levels = basis.data->levels(layout.across(), rows);
  for (Index i = 0; layout.slices().contains(0) && i < std::ssize(rows); ++i)
    mean.slice(0)(i, 0) += to_double(basis.shape.times) * levels[i];
}

std::vector<double> errors_in_unit(const Basis& basis, std::span<const double> mean_squares) {
  const Layout& layout = basis.layout();
  std::vector<double> errors;
  for (Index row = layout.own_rows().begin; row < layout.own_rows().end; ++row) {
    const double value = basis.unit * std::sqrt(mean_squares[row - layout.rows().begin]) /
                         basis.data->scaling().factor(row);
    errors.push_back(basis.masked.has(row) ? NAN : value);
  }
  return errors;
}

}  // namespace tqdeim
