#include "method/estimators/coupled/tuning.hpp"

#include <array>
#include <cmath>

#include "core/threads.hpp"
#include "linalg/statistics.hpp"
#include "method/basis/moments.hpp"
#include "method/basis/row_blocks.hpp"
#include "method/data/folds.hpp"
#include "method/estimators/search.hpp"
#include "parallel/together.hpp"

// A held sample is estimated as a combination of the kept ones, so its error is a combination of
// all samples: the deviations in the coordinates of the basis, times a vector that the weights
// give. So a fold needs no field, and no basis of its own. The score is the geometric mean of the
// samples' squared errors, which a few samples at the edge of a sweep do not move.
namespace tqdeim {
namespace {

/// From no coupling to nearly the same weights everywhere. The score is flat over a decade.
constexpr std::array<std::optional<double>, 9> freedoms{std::nullopt, 10,   1,     1e-2, 1e-4,
                                                        1e-6,         1e-8, 1e-11, 1e-14};
/// From the rounding of single precision to readings that are half noise.
constexpr std::array floors{0.0, 1e-7, 1e-5, 1e-3, 0.01, 0.1, 0.5};
constexpr std::array own_shares{0.0, 1e-6, 1e-3, 0.03, 0.1, 0.3};
/// Where a fold would keep one sample, and so nothing can be validated.
constexpr CoupledSettings for_two_samples{1, 0.1, 0.01};
/// Settings are given up at this multiple of the least squared error.
constexpr double hopeless = 2;
/// The samples that show that, and that choose the settings of a fit which is itself only a fold.
constexpr Index enough_held = 8;

std::vector<Complex> mean_over(ConstView samples, std::span<const Index> some) {
  std::vector<Complex> mean(samples.rows);
  for (Index i = 0; i < samples.rows; ++i) {
    for (const Index j : some) mean[i] += samples(i, j);
    mean[i] /= to_double(std::ssize(some));
  }
  return mean;
}

class CoupledFolds {
 public:
  CoupledFolds(const Training& training, std::span<const Matrix> deviations)
      : layout_(training.basis.layout()),
        resources_(training.resources),
        deviations_(deviations),
        samples_(training.basis.shape.samples) {
    std::vector<double> noise = scaled_noise(training.summary, training.basis.data->scaling());
    for (double& each : noise) each /= training.basis.unit;
    const auto spectrum = [&](std::vector<double> values) {
      for (double& value : values) value /= training.basis.unit;
      return local_spectrum(layout_, values, samples_);
    };
    std::vector<Matrix> seen;
    std::vector<Matrix> noisy;
    layout_.comm().agree([&] {
      seen = spectrum(training.seen);
      noisy = spectrum(training.noisy_readings());
    });
    // More folds train on more samples, which matters where those are few.
    const Index count = std::min<Index>(samples_, samples_ < 100 ? 8 : 4);
    folds_ = deal_folds(samples_, count, is_cut_from_record(training.basis.data->labels()));
    if (training.aim.effort != Effort::full)
      folds_ = some_of(std::move(folds_), ceil_div(enough_held * count, samples_));
    for (const Fold& fold : folds_) {
      std::vector<Matrix> kept;
      std::vector<Matrix> held;
      auto& means = means_.emplace_back();
      layout_.comm().agree([&] {
        for (std::size_t k = 0; k < seen.size(); ++k) {
          Centred centred(linalg::select_columns(seen[k], fold.kept), rounding_of(training.basis));
          held.push_back(less_mean(centred.mean, linalg::select_columns(noisy[k], fold.held)));
          kept.push_back(std::move(centred.deviations));
          means.push_back(mean_over(deviations[k], fold.kept));
        }
      });
      weights_.emplace_back(layout_, std::move(kept), noise, training.faintness(),
                            resources_.threads);
      directions_.push_back(weights_.back().directions_of(held));
    }
  }

  [[nodiscard]] Index count() const { return std::ssize(folds_); }

  /// For each slice at which this rank has its turn, calls `use` with the errors of the held
  /// samples of a fold. Collective.
  void for_each_error(Index fold, const CoupledSettings& settings,
                      const std::function<void(Index k, const Fold&, const Matrix&)>& use) const {
    const std::vector<Matrix> found = weights_[fold].of(directions_[fold], settings);
    layout_.comm().agree([&] {
      for_each_item(std::ssize(found), resources_, [&](Index k) {
        if (has_turn(layout_, k)) use(k, folds_[fold], errors_of(k, fold, found[k]));
      });
    });
  }

  /// Settings that have `hopeless` times the error of the best so far on enough samples are not
  /// tried on the others. Collective.
  [[nodiscard]] double typical_error(const CoupledSettings& settings, double least) {
    std::vector<double> means;  // of the logarithms, up to each fold
    double logarithms = 0;
    Index held = 0;
    for (Index fold = 0; fold < count(); ++fold) {
      for (const double error : squared_errors(fold, settings))
        logarithms += std::log(error + least);
      held += std::ssize(folds_[fold].held);
      means.push_back(logarithms / to_double(held));
      if (best_.empty() || held < enough_held) continue;
      if (const double excess = means.back() - best_[fold]; std::exp(excess) > hopeless)
        return std::exp(best_.back() + excess);
    }
    if (best_.empty() || means.back() < best_.back()) best_ = means;
    return std::exp(means.back());
  }

 private:
  /// Of each held sample. Collective.
  [[nodiscard]] std::vector<double> squared_errors(Index fold,
                                                   const CoupledSettings& settings) const {
    RealMatrix by_slice(std::ssize(deviations_), std::ssize(folds_[fold].held));
    for_each_error(fold, settings, [&](Index k, const Fold&, const Matrix& errors) {
      for (Index i = 0; i < errors.rows(); ++i) {
        for (Index j = 0; j < errors.cols(); ++j) by_slice(k, j) += std::norm(errors(i, j));
      }
    });
    std::vector<double> errors(by_slice.cols());
    for (Index k = 0; k < by_slice.rows(); ++k) {
      for (Index j = 0; j < by_slice.cols(); ++j)
        errors[j] += layout_.multiplicity(k) * by_slice(k, j);
    }
    layout_.comm().sum_each(errors);
    return errors;
  }

  /// The estimates less the held samples, in one slice.
  [[nodiscard]] Matrix errors_of(Index k, Index fold, const Matrix& weights) const {
    const ConstView all = deviations_[k];
    const std::span<const Complex> means = means_[fold][k];
    const auto& [kept, held] = folds_[fold];
    const double count = to_double(std::ssize(kept));
    const double root = std::sqrt(to_double(samples_));
    Matrix centred(all.rows, std::ssize(kept));
    for (Index i = 0; i < all.rows; ++i) {
      const Complex mean = means[i];
      for (Index j = 0; j < centred.cols(); ++j) centred(i, j) = all(i, kept[j]) - mean;
    }
    Matrix errors = weights_[fold].combine(centred, weights);
    const double factor = root / std::sqrt(count);
    for (Index i = 0; i < all.rows; ++i) {
      for (Index j = 0; j < errors.cols(); ++j)
        errors(i, j) = factor * errors(i, j) + root * (means[i] - all(i, held[j]));
    }
    return errors;
  }

  const Layout& layout_;
  const Resources& resources_;
  std::span<const Matrix> deviations_;
  Index samples_;
  std::vector<Fold> folds_;
  std::vector<double> best_;                     ///< the `means` of the best settings so far
  std::vector<SampleWeights> weights_;           ///< of each fold
  std::vector<std::vector<Matrix>> directions_;  ///< of its held samples
  /// For each fold and slice, of the deviations that it keeps.
  std::vector<std::vector<std::vector<Complex>>> means_;
};

}  // namespace

Centred::Centred(Matrix samples, double rounding) : mean(samples.rows(), 1) {
  const double count = to_double(samples.cols());
  for (Index i = 0; i < samples.rows(); ++i) {
    Complex sum = 0;
    for (const Complex value : samples.view().row(i)) sum += value * (1 / count);
    mean(i, 0) = sum;
  }
  deviations = less_mean(mean, std::move(samples));
  for (Index i = 0; i < deviations.rows(); ++i) {
    const bool varies = linalg::magnitude_of(as_doubles(deviations.view().row(i)), false).norm >
                        rounding * std::sqrt(count);
    linalg::scale(deviations.view().row_block({i, i + 1}), varies ? 1 / std::sqrt(count) : 0);
  }
}

void set_columns(ConstView from, std::span<const Index> positions, MatrixView to) {
  for (Index i = 0; i < from.rows; ++i) {
    for (Index j = 0; j < from.cols; ++j) to(i, positions[j]) = from(i, j);
  }
}

CoupledTuning tune_coupling(const Training& training, std::span<const Matrix> deviations,
                            double tail) {
  const Basis& basis = training.basis;
  const FitOptions& options = training.options;
  const Index samples = basis.shape.samples;
  CoupledFolds folds(training, deviations);
  // Errors at rounding level, or far below what the basis leaves, decide nothing.
  const double least =
      tail + 1e-28 * basis.norm * basis.norm * to_double(basis.shape.times) / to_double(samples);
  CoupledSettings start = samples > 2 ? CoupledSettings{1, 1e-3, 0} : for_two_samples;
  start.shrinkage = options.shrinkage.value_or(start.shrinkage);
  Index judged = 0;
  CoordinateSearch<CoupledSettings> search(
      [&](std::span<CoupledSettings> some) {
        std::vector<double> scores;
        for (const CoupledSettings& settings : some) {
          scores.push_back(folds.typical_error(settings, least));
          report_progress(basis.layout().comm(), training.resources, "estimator",
                          std::min(to_double(++judged) / 40, 1.0));
        }
        return scores;
      },
      start);
  // The best freedom depends on what else counts as noise, and that on it.
  for (int round = 0; samples > 2 && round < 2; ++round) {
    search.walk(&CoupledSettings::freedom, freedoms, hopeless);
    search.walk(&CoupledSettings::floor, floors, hopeless);
    if (!options.shrinkage) search.walk(&CoupledSettings::shrinkage, own_shares, hopeless);
  }
  CoupledTuning tuning{search.best().proposed, search.best().score};
  if (!training.needs_expected_error()) return tuning;
  for (const Matrix& each : deviations) tuning.errors.emplace_back(each.rows(), samples);
  for (Index number = 0; number < folds.count(); ++number) {
    folds.for_each_error(number, tuning.settings,
                         [&](Index k, const Fold& fold, const Matrix& errors) {
                           set_columns(errors, fold.held, tuning.errors[k].view());
                         });
  }
  sum_matrices(basis.layout().along(), tuning.errors);
  return tuning;
}

}  // namespace tqdeim
