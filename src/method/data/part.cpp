#include "method/data/part.hpp"

#include <algorithm>
#include <cmath>

#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "core/sizes.hpp"

namespace tqdeim {

Part Part::of(std::span<const Index> samples, Index times) {
  Part part{{}, std::ssize(samples), times};
  for (const Index sample : samples) {
    if (part.steps.empty() || part.steps.back().end != sample * times)
      part.steps.push_back({sample * times, sample * times});
    part.steps.back().end += times;
  }
  return part;
}

std::vector<Index> Part::whole_samples() const {
  std::vector<Index> all;
  for (const Range some : steps)
    for_each_piece(some, times, [&](Range own) { all.push_back(own.begin / times); });
  return all;
}

std::vector<double> Part::pick(std::span<const double> all) const {
  std::vector<double> own;
  for (const Range some : steps) append(own, all.subspan(some.begin, some.size()));
  return own;
}

void Part::read(RowSource& whole, Range rows, std::span<double> values,
                std::vector<double>& scratch) const {
  const Shape shape = whole.shape();
  const Index width = shape.doubles_per_row();
  // Pieces that overlap can add up to the size of the whole too.
  if (steps.size() == 1 && shape_in(shape).doubles_per_row() == width) {
    whole.read(rows, values);
    return;
  }
  const Index parts = shape.complex ? 2 : 1;
  auto next = values.begin();
  for_each_piece(rows, rows_in_cache(width), [&](Range some) {
    scratch.resize(some.size() * width);
    whole.read(some, scratch);
    for (Index i = 0; i < some.size(); ++i) {
      for (const Range own : steps)
        next = std::copy_n(&scratch[i * width + own.begin * parts], own.size() * parts, next);
    }
  });
}

std::vector<Range> runs_of(const std::vector<bool>& follows, Index samples, Index times) {
  std::vector<Range> runs;
  for (Index sample = 0; sample < samples; ++sample) {
    if (sample == 0 || std::ssize(follows) != samples || !follows[sample])
      runs.push_back({sample * times, sample * times});
    runs.back().end += times;
  }
  return runs;
}

void shift_steps(std::span<double> rows, std::span<const Range> runs, Index by, bool complex) {
  const Index parts = complex ? 2 : 1;
  for (Index start = 0; by != 0 && start < std::ssize(rows); start += runs.back().end * parts) {
    for (const Range run : runs) {
      const std::span<double> own = rows.subspan(start + run.begin * parts, run.size() * parts);
      const Index distance = std::min(std::abs(by), run.size()) * parts;
      if (by > 0) std::ranges::copy(own.subspan(distance), own.begin());
      if (by < 0) std::ranges::copy_backward(own.first(own.size() - distance), own.end());
      std::ranges::fill(by > 0 ? own.last(distance) : own.first(distance), NAN);
    }
  }
}

}  // namespace tqdeim
