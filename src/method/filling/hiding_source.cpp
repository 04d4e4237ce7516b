#include "method/filling/hiding_source.hpp"

#include <algorithm>
#include <cmath>

#include "core/memory_rows.hpp"
#include "core/random.hpp"
#include "linalg/statistics.hpp"

namespace tqdeim {

void read_gaps(RowSource& data, Range rows, std::span<double> values) {
  data.read(rows, values);
  for (std::size_t i = 0; data.shape().complex && i < values.size(); i += 2) {
    if (std::isnan(values[i] + values[i + 1])) values[i] = values[i + 1] = NAN;
  }
}

HidingSource::HidingSource(RowSource& data, const Survey& survey) : data_(data), survey_(survey) {
  const double share = to_double(survey.gaps) / to_double(survey.gaps + survey.values);
  // Between 3 and 15 % of the values: fewer say little, and more change the task.
  shifts_ = static_cast<Index>(std::clamp(0.03 / share, 1.0, 64.0));
  chance_ = std::min(0.15 / share, 1.0);
}

void HidingSource::read(Range rows, std::span<double> values) {
  read_gaps(data_, rows, values);
  for (Index row = rows.begin; row < rows.end; ++row) hide(row, row_in(rows, values, row));
}

void HidingSource::hide(Index row, std::span<double> values) const {
  const Index steps = std::ssize(survey_.at_step);
  const Index parts = std::ssize(values) / steps;
  const std::vector<double> before(values.begin(), values.end());
  for (Index step = 0, start = 0; step < steps; ++step) {
    if (!std::isnan(before[step * parts])) start = step + 1;
    // An outage of all places is hidden at all or at none.
    if (step < start ||
        random_uniform(survey_.at_step[start] == 0 ? -1 : row, start) > 2 * chance_ - 1)
      continue;
    for (Index i = 0; i < shifts_; ++i)
      std::fill_n(&values[(step + random_below(2, i, steps)) % steps * parts], parts, NAN);
  }
  if (linalg::spread_of(values, parts == 2).count == 0) std::ranges::copy(before, values.begin());
}

}  // namespace tqdeim
