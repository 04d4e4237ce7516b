#include "method/error_tally.hpp"

#include <cmath>

#include "core/memory_rows.hpp"
#include "method/prepare/survey.hpp"

namespace tqdeim {

void ErrorTally::add_truth(Range rows, std::span<const double> values) {
  for (Index row = rows.begin; row < rows.end; ++row) {
    if (model_.masked.has(row)) continue;
    const auto spread = linalg::spread_of(row_in(rows, values, row), model_.summary.shape.complex);
    const std::scoped_lock lock(mutex_);
    Sums& sums = sums_[row % std::ssize(sums_)];
    sums.count += spread.count;
    sums.variation = std::hypot(sums.variation, spread.norm);
  }
}

void ErrorTally::add_errors(Range rows, std::span<const double> values) {
  for (Index row = rows.begin; row < rows.end; ++row) {
    if (model_.masked.has(row)) continue;
    const auto size = linalg::magnitude_of(row_in(rows, values, row), model_.summary.shape.complex);
    const double factor = model_.scaling.factor(row);
    const std::scoped_lock lock(mutex_);
    Sums& sums = sums_[row % std::ssize(sums_)];
    sums.error = std::hypot(sums.error, size.norm / factor);
    sums.largest = std::max(sums.largest, size.largest / factor);
  }
}

void ErrorTally::forget_errors() {
  for (Sums& sums : sums_) sums.error = sums.largest = 0;
}

void ErrorTally::report(Evaluation& evaluation) const {
  const Communicator& comm = model_.comm();
  const auto errors_of = [](const Sums& sums) -> ValueErrors {
    if (sums.count == 0) return {NAN, NAN, NAN};
    const double root = std::sqrt(to_double(sums.count));
    return {sums.error / root, sums.largest, sums.variation / root};
  };
  Sums all;
  for (const Sums& own : sums_) {
    const Sums joint{comm.sum(own.count), joint_norm(comm, own.variation),
                     joint_norm(comm, own.error), comm.max(own.largest)};
    evaluation.variables.push_back(errors_of(joint));
    all = {all.count + joint.count, std::hypot(all.variation, joint.variation),
           std::hypot(all.error, joint.error), std::max(all.largest, joint.largest)};
  }
  evaluation.values = errors_of(all);
}

}  // namespace tqdeim
