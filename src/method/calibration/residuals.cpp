#include "method/calibration/residuals.hpp"

#include <cmath>

#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "core/random.hpp"

namespace tqdeim {

void Residuals::append(Residuals more) {
  if (folds.empty()) {
    *this = std::move(more);
    return;
  }
  for (Index i = 0; i < sizes.rows(); ++i) {
    for (Index j = 0; j < sizes.cols(); ++j) {
      sizes(i, j) = j + 1 < sizes.cols() ? sizes(i, j) + more.sizes(i, j)
                                         : std::hypot(sizes(i, j), more.sizes(i, j));
      counts(i, j) += more.counts(i, j);
    }
  }
  folds.push_back(std::move(more.folds[0]));
}

// The parabola is exact for norms, and near enough for sums of sizes.
Residuals Residuals::mixed(const Residuals& first, const Residuals& second, Residuals mean,
                           double share) {
  const auto mix = [&](const RealMatrix& a, const RealMatrix& b, RealMatrix& m) {
    for (std::size_t i = 0; i < m.values().size(); ++i)
      m.values()[i] = std::sqrt(blend_square(std::norm(a.values()[i]), std::norm(b.values()[i]),
                                             std::norm(m.values()[i]), share));
  };
  mix(first.sizes, second.sizes, mean.sizes);
  for (std::size_t i = 0; i < mean.folds.size(); ++i) {
    mix(first.folds[i].sizes, second.folds[i].sizes, mean.folds[i].sizes);
    std::ranges::transform(first.folds[i].errors.values(), second.folds[i].errors.values(),
                           mean.folds[i].errors.values().begin(),
                           [&](double a, double b) { return a + share * (b - a); });
  }
  return mean;
}

std::pair<double, double> Residuals::bytes(Shape shape) {
  const Index probed = std::min(shape.space, Probes::most_rows) *
                       std::min(shape.samples * shape.times, Probes::most_steps);
  const Index knots = std::max(Knots{shape.times}.count(), Knots().count());
  return {to_double(probed) * (shape.complex ? complex_bytes : real_bytes),
          2 * to_double(knots + 1) * real_bytes};
}

ResidualTally::ResidualTally(const ModelData& model, const Probes& probes, Knots knots,
                             const Part& held, const ReadingsView& readings, Index folds)
    : model_(model), probes_(probes), read_(distinct(channel_rows(model.summary))) {
  for (const Range run : readings.runs(model.summary, held.samples)) {
    for (Index step = run.begin; step < run.end; ++step)
      knots_.push_back(knots.at(step % held.times, step - run.begin));
  }
  for (Index step = 0; step < std::ssize(knots_); ++step) {
    if (step == 0 || std::floor(knots_[step]) != std::floor(knots_[step - 1]))
      stretches_.push_back({step, step});
    ++stretches_.back().end;
  }
  std::vector<Index> in_whole;
  for (const Range some : held.steps) {
    for (Index step = some.begin; step < some.end; ++step) in_whole.push_back(step);
  }
  probed_ = thinned(indices_below(std::ssize(knots_)), Probes::most_steps / folds);
  const Index parts = model.summary.shape.complex ? 2 : 1;
  const Index count = std::ssize(probes.rows);
  const RealMatrix sums(count, knots.count() + 1);
  Residuals::Probed& fold = found_.folds.emplace_back(
      Residuals::Probed{{}, {}, {}, {count, std::ssize(probed_) * parts}, sums, sums});
  for (const Index step : probed_) {
    fold.steps.push_back(in_whole[step]);
    fold.knots.push_back(knots_[step]);
    double& lacking = fold.lacking.emplace_back();
    for (Index channel = 0; channel < std::ssize(read_); ++channel)
      lacking += std::isnan(readings.values[(channel * std::ssize(knots_) + step) * parts])
                     ? 1 / to_double(std::ssize(read_))
                     : 0;
  }
  found_.sizes = found_.counts =
      RealMatrix(model.layout.own_rows().size() + model.summary.variables, sums.cols());
}

void ResidualTally::add(Range rows, std::span<const double> truth, std::span<const double> errors) {
  const Range own = model_.layout.own_rows();
  const Index parts = model_.summary.shape.complex ? 2 : 1;
  Residuals::Probed& fold = found_.folds[0];
  for (Index row = rows.begin; row < rows.end; ++row) {
    if (model_.masked.has(row)) continue;
    const bool sensed = model_.lead == 0 && std::ranges::binary_search(read_, row);
    const Index target = sensed ? own.size() + row % model_.summary.variables : row - own.begin;
    const std::span<double> sizes = found_.sizes.view().row(target);
    const std::span<double> counts = found_.counts.view().row(target);
    const std::span<const double> known = row_in(rows, truth, row);
    const std::span<const double> own_errors = row_in(rows, errors, row);
    const double factor = 1 / (model_.scaling.factor(row) * probes_.units[row - own.begin]);
    double squares = 0;
    double count = 0;
    for (const Range run : stretches_) {
      const auto knot = static_cast<Index>(knots_[run.begin]);
      double all = 0;
      double all_next = 0;
      double present = 0;
      double present_next = 0;
      for (Index i = run.begin * parts; i < run.end * parts; ++i) {
        if (std::isnan(known[i])) continue;
        const double size = std::abs(factor * own_errors[i]);
        const double next = knots_[parts == 1 ? i : i / 2] - to_double(knot);
        all += size;
        all_next += next * size;
        ++present;
        present_next += next;
        squares += size * size;
      }
      sizes[knot] += all - all_next;
      counts[knot] += present - present_next;
      sizes[knot + 1] += all_next;
      counts[knot + 1] += present_next;
      count += present;
    }
    sizes.back() = std::hypot(sizes.back(), std::sqrt(squares));
    counts.back() += count;

    const auto [probe, after] = std::ranges::equal_range(probes_.rows, row);
    if (probe == after) continue;
    const Index number = probe - probes_.rows.begin();
    for (Index j = 0; j < fold.errors.cols(); ++j) {
      const Index i = probed_[j / parts] * parts + j % parts;
      fold.errors(number, j) = sensed || std::isnan(known[i]) ? NAN : factor * own_errors[i];
    }
    if (sensed) continue;
    std::ranges::copy(sizes, &fold.sizes(number, 0));
    std::ranges::copy(counts, &fold.counts(number, 0));
  }
}

Residuals ResidualTally::finish() {
  Residuals::Probed& fold = found_.folds[0];
  for (RealMatrix* each : {&fold.errors, &fold.sizes, &fold.counts})
    model_.comm().sum_each(each->values());
  return std::move(found_);
}

}  // namespace tqdeim
