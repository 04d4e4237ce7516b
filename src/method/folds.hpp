#pragma once

#include <vector>

#include "method/prepare/training_rows.hpp"

namespace tqdeim {

/// What is fitted to, and what that fit is judged on.
struct Fold {
  Part kept;
  Part held;
};

/// A fit to four fifths of measured data is nearly as good as one to all, and five is no divisor of
/// a week.
constexpr Index most_folds = 5;

/// From 128 MiB on, validation takes long enough to save on.
inline bool is_large(Shape shape) {
  return to_double(shape.space) * to_double(shape.doubles_per_row()) > 0x1p24;
}

/// Folds of whole samples, of which large data gets only three. A single record is cut into blocks,
/// which become the samples. Refuses data that is too short for that.
std::vector<Fold> folds_of(const std::string& name, Shape shape, const Labels& labels);

/// The shape of what the smallest fold keeps.
Shape least_kept(Shape shape);

}  // namespace tqdeim
