#include "method/calibration/width_learning.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

#include "core/lists.hpp"
#include "linalg/real.hpp"

// A row's profile is the mean size of its errors around each knot. A few samples cannot show that,
// so it is drawn towards the row's overall size times the shape that all rows share. The score of
// an error is its size over the profile that the other folds give. The factor of an instant is a
// regression of the logarithm of its mean score, and the quantiles are those of score / factor.
namespace tqdeim {
namespace {

class Profiles {
 public:
  /// Collective.
  Profiles(const ModelData& model, const Residuals& residuals, Knots knots)
      : prior_(5 * to_double(knots.period > 0 ? knots.spacing() : 1)),
        typical_(model.summary.variables),
        shape_(knots.count()) {
    const Range own = model.layout.own_rows();
    const Index variables = model.summary.variables;
    std::vector<double> rows(variables);
    std::vector<double> weights(shape_.size());
    for (Index i = 0; i < own.size(); ++i) {
      const double size = overall(residuals.sizes.view().row(i), residuals.counts.view().row(i));
      if (!(size > 0)) continue;
      typical_[i % variables] += std::log(size);
      ++rows[i % variables];
      for (Index k = 0; k < knots.count(); ++k) {
        shape_[k] += residuals.sizes(i, k) / size;
        weights[k] += residuals.counts(i, k);
      }
    }
    for (std::vector<double>* each : {&typical_, &rows, &shape_, &weights})
      model.comm().sum_each(*each);
    for (Index v = 0; v < variables; ++v)
      typical_[v] = rows[v] > 0 ? std::exp(typical_[v] / rows[v]) : 1;
    // A knot that no instant has reached is like the one before.
    for (std::size_t k = 0; k < shape_.size(); ++k)
      shape_[k] = weights[k] > 0 ? shape_[k] / weights[k] : k > 0 ? shape_[k - 1] : 1;
  }

  /// The mean size of the errors of a row that has none.
  [[nodiscard]] double typical(Index variable) const { return typical_[variable]; }

  /// From rows like those of Residuals.
  void set(std::span<const double> sizes, std::span<const double> counts, Index variable,
           std::span<double> profile) const {
    const double size = counts.back() > 0.5 ? overall(sizes, counts) : typical(variable);
    for (std::size_t k = 0; k < shape_.size(); ++k)
      profile[k] = (std::max(sizes[k], 0.0) + prior_ * size * shape_[k]) / (counts[k] + prior_);
  }

 private:
  static double overall(std::span<const double> sizes, std::span<const double> counts) {
    return std::max(std::reduce(sizes.begin(), sizes.end() - 1), 0.0) / counts.back();
  }

  double prior_;  ///< the instants that the shared shape counts for: those of five samples
  std::vector<double> typical_;
  std::vector<double> shape_;
};

/// One held-out step with the scores of the probes.
struct Scored {
  double misfit = 0;
  double height = 0;
  double lacking = 0;
  std::vector<std::pair<Index, double>> scores{};  ///< each with its variable

  [[nodiscard]] std::array<double, 4> regressors() const {
    return {1, std::log(Widths::steadied(misfit)), std::asinh(height), lacking};
  }
};

std::vector<Scored> scores_of(const ModelData& model, const Residuals& residuals,
                              const Probes& probes, const Profiles& profiles,
                              const LearntWitness& learnt) {
  const Index parts = model.summary.shape.complex ? 2 : 1;
  std::vector<Scored> all;
  for (const Residuals::Probed& fold : residuals.folds) {
    const Index first = std::ssize(all);
    for (std::size_t j = 0; j < fold.steps.size(); ++j)
      all.push_back({learnt.misfit[fold.steps[j]], learnt.height[fold.steps[j]], fold.lacking[j]});
    for (Index i = 0; i < std::ssize(probes.rows); ++i) {
      RealMatrix others(3, fold.sizes.cols());
      for (const Residuals::Probed& other : residuals.folds) {
        for (Index k = 0; &other != &fold && k < others.cols(); ++k) {
          others(0, k) += other.sizes(i, k);
          others(1, k) += other.counts(i, k);
        }
      }
      const Index variable = probes.rows[i] % model.summary.variables;
      profiles.set(others.view().row(0), others.view().row(1), variable, others.view().row(2));
      for (Index j = 0; j < fold.errors.cols(); ++j) {
        const double score = std::abs(fold.errors(i, j)) /
                             Knots::between(others.view().row(2), fold.knots[j / parts]);
        if (std::isfinite(score)) all[first + j / parts].scores.emplace_back(variable, score);
      }
    }
  }
  std::erase_if(all, [](const Scored& each) { return each.scores.empty(); });
  return all;
}

/// The least value that this share of further ones is expected to stay below.
double quantile_of(std::span<const double> sorted, double level) {
  const auto rank = static_cast<Index>(std::ceil(level * to_double(std::ssize(sorted) + 1)));
  return sorted[std::clamp<Index>(rank - 1, 0, std::ssize(sorted) - 1)];
}

/// Beyond the last value, and without any, they grow as those of Laplace's distribution.
void set_quantiles(std::vector<double> values, std::span<double> quantiles) {
  std::ranges::sort(values);
  const double known = std::max(std::log(to_double(std::ssize(values) + 1)), 1.0);
  for (Index k = 1; k < Widths::levels; ++k) {
    const double depth = to_double(k) / 16;
    quantiles[k] = values.empty()
                       ? depth
                       : quantile_of(values, -std::expm1(-depth)) * std::max(depth / known, 1.0);
  }
}

/// Sets the slopes, and returns that of the share of missing readings. Intervals are for complete
/// readings, so what gaps have cost in validation is taken out of the scores.
double regress(std::span<const Scored> all, RealMatrix& slopes) {
  slopes = RealMatrix(1, Widths::count_of_slopes);
  slopes(0, Widths::known_misfit) = 1;
  if (all.empty()) return 0;
  // The ridge is worth a few instants, and keeps what does not vary out.
  RealMatrix system = RealMatrix::identity(4);
  RealMatrix solution(4, 1);
  std::vector<double> misfits;
  for (const Scored& each : all) {
    double mean = 1e-3;
    for (const auto& [variable, score] : each.scores)
      mean += score / to_double(std::ssize(each.scores));
    const std::array<double, 4> x = each.regressors();
    for (Index i = 0; i < 4; ++i) {
      solution(i, 0) += x.at(i) * std::log(mean);
      for (Index j = 0; j < 4; ++j) system(i, j) += x.at(i) * x.at(j);
    }
    misfits.push_back(Widths::steadied(each.misfit));
    slopes(0, Widths::lowest) = std::min(slopes(0, Widths::lowest), each.height);
    slopes(0, Widths::highest) = std::max(slopes(0, Widths::highest), each.height);
  }
  std::ranges::sort(misfits);
  slopes(0, Widths::known_misfit) = quantile_of(misfits, 0.99);
  if (!linalg::cholesky(system.view())) return 0;
  linalg::solve_factored(system, solution.view());
  slopes(0, Widths::constant) = solution(0, 0);
  slopes(0, Widths::by_misfit) = std::clamp(solution(1, 0), 0.0, 1.5);
  slopes(0, Widths::by_height) = solution(2, 0);
  return std::max(solution(3, 0), 0.0);
}

/// Collective.
std::vector<double> expected_errors(const ModelData& model, const Residuals& residuals,
                                    const Probes& probes, const Profiles& profiles) {
  const Range own = model.layout.own_rows();
  const Index variables = model.summary.variables;
  const Index last = residuals.sizes.cols() - 1;
  const double parts = model.summary.shape.complex ? 2 : 1;
  RealMatrix sensed(2, variables);
  for (Index v = 0; v < variables; ++v) {
    sensed(0, v) = std::norm(residuals.sizes(own.size() + v, last));
    sensed(1, v) = residuals.counts(own.size() + v, last);
  }
  model.comm().sum_each(sensed.values());
  const std::vector<Index> read = distinct(channel_rows(model.summary));
  std::vector<double> errors;
  for (Index i = 0; i < own.size(); ++i) {
    const Index v = i % variables;
    const double square = std::ranges::binary_search(read, own.begin + i)
                              ? sensed(0, v) / std::max(sensed(1, v), 1.0)
                          : residuals.counts(i, last) > 0
                              ? std::norm(residuals.sizes(i, last)) / residuals.counts(i, last)
                              : std::numbers::pi / 2 * std::norm(profiles.typical(v));
    errors.push_back(model.masked.has(own.begin + i) ? NAN
                                                     : probes.units[i] * std::sqrt(parts * square));
  }
  return errors;
}

}  // namespace

std::vector<double> learn_widths(const ModelData& model, const Residuals& residuals,
                                 const Probes& probes, const LearntWitness& learnt,
                                 Widths& widths) {
  const Profiles profiles(model, residuals, widths.knots);
  const Index variables = model.summary.variables;
  model.comm().agree([&] {
    widths.rows = RealMatrix(model.layout.own_rows().size(), widths.columns());
    for (Index i = 0; i < widths.rows.rows(); ++i) {
      widths.rows(i, 0) = probes.units[i];
      profiles.set(residuals.sizes.view().row(i), residuals.counts.view().row(i), i % variables,
                   widths.rows.view().row(i).subspan(1));
    }
    const std::vector<Scored> all = scores_of(model, residuals, probes, profiles, learnt);
    const double by_gaps = regress(all, widths.slopes);
    std::vector<std::vector<double>> scores(variables);
    for (const Scored& each : all) {
      const double factor =
          widths.factor(each.misfit, each.height) * std::exp(by_gaps * each.lacking);
      for (const auto& [variable, score] : each.scores) scores[variable].push_back(score / factor);
    }
    scores.push_back(learnt.surprises);
    widths.quantiles = RealMatrix(variables + 1, Widths::levels);
    for (Index v = 0; v <= variables; ++v)
      set_quantiles(std::move(scores[v]), widths.quantiles.view().row(v));
    widths.recovery = RealMatrix(1, Widths::ages);
  });
  return expected_errors(model, residuals, probes, profiles);
}

}  // namespace tqdeim
