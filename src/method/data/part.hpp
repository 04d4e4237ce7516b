#pragma once

#include <span>
#include <vector>

#include "tqdeim/core/rows.hpp"

namespace tqdeim {

/// Some steps of a tensor, as a tensor of their own. A step counts as sample x times + time.
struct Part {
  std::vector<Range> steps;
  Index samples = 0;
  Index times = 0;

  static Part whole(Shape shape) {
    return {{{0, shape.samples * shape.times}}, shape.samples, shape.times};
  }
  /// Some rising samples of so many steps.
  static Part of(std::span<const Index> samples, Index times);

  [[nodiscard]] Shape shape_in(Shape whole) const {
    return {whole.space, samples, times, whole.complex};
  }
  /// The inverse of `of`.
  [[nodiscard]] std::vector<Index> whole_samples() const;
  /// Its entries of a list that has one for each step of the whole.
  [[nodiscard]] std::vector<double> pick(std::span<const double> all) const;
  /// As RowSource::read. `scratch` is kept between calls.
  void read(RowSource& whole, Range rows, std::span<double> values,
            std::vector<double>& scratch) const;
};

/// The steps of each run of samples that follow each other. `follows` is as consecutive_samples
/// gives it.
std::vector<Range> runs_of(const std::vector<bool>& follows, Index samples, Index times);

/// Gives each step of some rows the value of the step `by` later in its run, or NaN if that has
/// none.
void shift_steps(std::span<double> rows, std::span<const Range> runs, Index by, bool complex);

}  // namespace tqdeim
