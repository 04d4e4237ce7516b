#pragma once

#include "method/calibration/residuals.hpp"
#include "method/data/folds.hpp"
#include "method/data/training_rows.hpp"
#include "method/evaluation/error_tally.hpp"

/// Which data is held out, and how far models are off there.
namespace tqdeim::selection {

/// A fit to four fifths of measured data is nearly as good as one to all, and five is no divisor of
/// a week.
constexpr Index most_folds = 5;

/// From 128 MiB on, a fold takes seconds. Tests lower it.
inline Index& large_values() {
  static Index values = 128 * mebibyte / real_bytes;
  return values;
}
inline bool is_large(Shape shape) {
  return to_double(shape.space) * to_double(shape.doubles_per_row()) > to_double(large_values());
}
/// Those after which validation may end, if one candidate is left. The others would only refine its
/// error, which on large data rests on millions of values by then.
inline Index enough_folds(Shape shape) { return is_large(shape) ? 3 : most_folds; }

/// A single record is cut into blocks, which become the samples. Other data stays as it is.
Shape in_samples(Shape shape);
/// Folds of those samples. Refuses data that is too short.
std::vector<Fold> folds_of(const std::string& name, Shape shape, const Labels& labels);
/// The shape of what the smallest fold keeps.
Shape least_kept(Shape shape);

/// How far one model is off on one fold.
struct HeldOut {
  Errors errors;
  Residuals residuals;
};

/// What all models are judged by on one fold.
struct Examination {
  std::shared_ptr<PreparedSource> data;
  Part held;
  Index number = 0;  ///< of the fold, among at least so many `folds`
  Index folds = 0;
  double unit = 1;  ///< in multiples of which samples are summed
  const Probes& probes;
};

/// Reconstructs the held-out data from its readings as they were given, with their gaps and the
/// model's noise. That is done with one model, or with two that have the same sensors, and two are
/// followed by their plain mean. Samples that the model would refuse do not count. A forecast
/// counts only where its step is held out too, so that no fold has learnt it.
///
/// Cost: that of reconstruct with each, and one sweep over the data. Collective.
std::vector<HeldOut> held_out_errors(std::span<const ModelData* const> models,
                                     const Examination& fold, Knots knots, Resources resources);

}  // namespace tqdeim::selection
