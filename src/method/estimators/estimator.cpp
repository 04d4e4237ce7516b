#include "method/estimators/estimator.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/threads.hpp"
#include "method/data/part.hpp"

namespace tqdeim {
namespace {

/// Some steps of all samples, as a Tracker takes them.
RealMatrix instants_of(const ScaledReadings& readings, Range steps) {
  const Index parts = readings.layout.frequencies().complex ? 2 : 1;
  const Index width = std::ssize(readings.values) / std::ssize(readings.rows);
  RealMatrix instants(steps.size(), std::ssize(readings.rows) * parts);
  for (Index c = 0; c < instants.cols(); ++c) {
    const double* const series = &readings.values[c / parts * width + c % parts];
    for (Index i = 0; i < steps.size(); ++i) instants(i, c) = series[(steps.begin + i) * parts];
  }
  return instants;
}

/// Sets the amounts of the steps of a run that are among `own`.
void track(const ScaledReadings& readings, Range run, Range own, Tracker& tracker,
           RealView amounts) {
  // Enough for products at full speed, and few enough for their features to stay in cache.
  constexpr Index at_once = 256;
  const Range wanted = overlap(run, own);
  if (wanted.empty()) return;
  tracker.restart(0);
  for_each_piece({run.begin, wanted.begin}, at_once,
                 [&](Range steps) { tracker.skip(instants_of(readings, steps)); });
  for_each_piece(wanted, at_once, [&](Range steps) {
    tracker.next(instants_of(readings, steps), amounts.row_block(steps));
  });
}

ScaledReadings with_failures_as_gaps(ScaledReadings readings) {
  const Index tube = readings.layout.frequencies().doubles_per_tube();
  for (const auto& [failed, samples] : readings.by_failures) {
    for (const Index channel : failed) {
      for (const Index sample : samples)
        std::fill_n(&readings.values[(channel * readings.samples + sample) * tube], tube, NAN);
    }
  }
  return readings;
}

}  // namespace

double StoredArray::bytes(Index own_rows, Index groups, bool complex) const {
  const Index slices = ceil_div(linalg::Frequencies{times, complex}.count(), groups);
  return to_double(rows.value_or(own_rows)) * to_double(cols) *
         (times > 0 ? to_double(slices) * complex_bytes : real_bytes);
}

Index count_in(const Json& form, const char* key, Index least) {
  const auto count = form.at(key).get<Index>();
  if (count < least || count > 2 * gibibyte) refuse(key, "its settings make no sense", "");
  return count;
}

// Each thread of each rank forms the amounts of its share of the instants, and then all get all.
Estimate InstantEstimator::estimate(const ScaledReadings& readings) const {
  const Communicator& comm = readings.layout.comm();
  const linalg::Frequencies frequencies = readings.layout.frequencies();
  const Index steps = readings.samples * frequencies.times;
  Estimate result{.over_instants = {{patterns()}}};
  RealMatrix& amounts = result.over_instants[0].amounts;
  const Index parts = frequencies.complex ? 2 : 1;
  const Index times = frequencies.times;
  const Range of_rank = even_share(steps, comm.size(), comm.rank());
  const auto in_threads = [&](const InstantMap& used, const ScaledReadings& values,
                              std::span<const Range> runs) {
    // Fewer steps would not pay for a tracker.
    const Index workers = std::clamp<Index>(of_rank.size() / 256, 1, readings.threads);
    run_workers(narrow(workers), [&](int worker) {
      const Range own = within(of_rank, even_share(of_rank.size(), workers, worker));
      const std::unique_ptr<Tracker> tracker = tracker_of(used, parts);
      for (const Range run : runs) track(values, run, own, *tracker, amounts.view());
    });
  };
  comm.agree([&] {
    amounts = RealMatrix(steps, parts * patterns().cols);
    ModelSummary told;
    describe(told);
    if (told.recall) {
      const bool any_failed = !readings.by_failures.rbegin()->first.empty();
      const auto gappy = any_failed ? std::optional(with_failures_as_gaps(readings)) : std::nullopt;
      in_threads(map({}).value(), gappy ? *gappy : readings,
                 runs_of(told.recall->carries ? readings.follows : std::vector<bool>(),
                         readings.samples, times));
      return;
    }
    for (const auto& [failed, samples] : readings.by_failures) {
      const std::optional<InstantMap> rest = map(failed);
      if (!rest) throw readings.refusal(failed, samples[0]);
      std::vector<Range> runs;
      for (const Index sample : samples) runs.push_back({sample * times, (sample + 1) * times});
      in_threads(*rest, readings, runs);
    }
  });
  comm.exchange_shares(amounts.view());
  return result;
}

std::vector<LiveTerm> InstantEstimator::live_terms() const {
  return {{map({}).value(), patterns()}};
}

}  // namespace tqdeim
