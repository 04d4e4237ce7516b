#pragma once

#include "method/data/folds.hpp"
#include "method/data/training_rows.hpp"
#include "method/evaluation/error_tally.hpp"

/// Which data is held out, and how far models are off there.
namespace tqdeim::selection {

/// A fit to four fifths of measured data is nearly as good as one to all, and five is no divisor of
/// a week.
constexpr Index most_folds = 5;

/// From 128 MiB on, validation takes long enough to save on. Tests lower it.
inline Index& large_values() {
  static Index values = 128 * mebibyte / real_bytes;
  return values;
}
inline bool is_large(Shape shape) {
  return to_double(shape.space) * to_double(shape.doubles_per_row()) > to_double(large_values());
}

/// A single record is cut into blocks, which become the samples. Other data stays as it is.
Shape in_samples(Shape shape);
/// Folds of those samples, of which large data gets only three. Refuses data that is too short.
std::vector<Fold> folds_of(const std::string& name, Shape shape, const Labels& labels);
/// The shape of what the smallest fold keeps.
Shape least_kept(Shape shape);

/// Reconstructs a part of the data from readings with their noise, with one model or with two that
/// have the same sensors. Two are followed by the errors of their plain mean. Samples are summed in
/// multiples of `unit`.
///
/// Cost: that of reconstruct with each, and one sweep over the data. Collective.
std::vector<Errors> held_out_errors(std::span<const ModelData* const> models,
                                    const std::shared_ptr<PreparedSource>& data, const Part& held,
                                    Index seed, double unit, Resources resources);

}  // namespace tqdeim::selection
