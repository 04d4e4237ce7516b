#include "method/calibration/witness_learning.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/random.hpp"
#include "core/threads.hpp"
#include "linalg/real.hpp"
#include "linalg/statistics.hpp"
#include "method/calibration/witness_kernel.hpp"
#include "method/estimators/search.hpp"

// There is a witness for each fold, which has not seen that fold's steps, and a last one that has
// seen all. They share their inputs and centres, so each is a difference of sums. The folds'
// witnesses then follow their own steps with the very code that will follow new readings. The sizes
// of their misses, and the worst that they meet, become the measures of the last one.
namespace tqdeim {
namespace {

using linalg::Op;

/// More instants or centres no longer sharpen the alarms of docs/trust.md. The cost grows with the
/// cube of the inputs, and that of the kernel with the square of the sensors.
constexpr Index witness_instants = 3072;
constexpr Index witness_centres = 192;
constexpr Index witness_inputs = 512;
constexpr Index sensors_with_kernel = 64;

/// A limit is this many times the worst that validation has met. Unseen days of the data in
/// docs/trust.md reach 0.98 times that, and runs of a simulation 1.25 times.
constexpr double limit_margin = 1.3;
/// For data too short to show its tails. Gaussian surprises exceed 6.5 once in 1e10.
constexpr std::array least_limits{6.5, 6.5, 3.5, 3.5, 2.0};

/// A channel is watched for jumps if its own past leaves less than this share of its misses. That
/// holds for simulations. Traffic breaks with its course every day, and stays above it.
constexpr double smooth = 0.3;

Witness::Settings settings_for(const ModelSummary& model, const SensorRecord& record,
                               Index period) {
  const Index channels = record.readings.cols();
  const Index steps = record.readings.rows();
  const bool carries = model.recall && model.recall->carries;
  const Index most_bins = count_bins(std::min(record.times, Witness::memory));
  return {channels,
          channels / std::ssize(watched_places(model)),
          std::clamp<Index>(std::min(witness_inputs, steps / 8) / channels, 1, most_bins),
          period,
          period > 0 && !carries,
          std::clamp<Index>(record.times / 4, 4, 64),
          std::ssize(watched_places(model)) > sensors_with_kernel
              ? 0
              : std::min(witness_centres, steps / 4)};
}

/// Sets the facts of a channel that need no fold.
void describe_channel(const SensorRecord& record, Index c, Witness& witness) {
  RealMatrix series(record.readings.view().col_block({c, c + 1}));
  const std::span<const double> values = series.values();
  const linalg::Spread spread = linalg::spread_of(values, false);
  RealMatrix& facts = witness.facts;
  facts(Witness::mean, c) = spread.mean.real();
  facts(Witness::spread, c) = std::max(
      {spread.norm / std::sqrt(to_double(spread.count)), 1e-9 * std::abs(spread.mean), 1e-300});
  facts(Witness::excess, c) = facts(Witness::usual, c) = facts(Witness::edge, c) = 1;
  const Index span = witness.settings.span;
  // A sensor's rounding, which the noise stands for, makes repeats of values that are this close.
  const double close = std::max(4 * facts(Witness::noise, c), 1e-3 * facts(Witness::spread, c));
  Index longest = 1;
  for (const Range run : record.runs) {
    double sum = 0;
    for (Index t = run.begin, since = t; t < run.end; ++t) {
      sum += witness.standardised(c, values[t]) -
             (t - span >= run.begin ? witness.standardised(c, values[t - span]) : 0);
      facts(Witness::low, c) = std::min(facts(Witness::low, c), sum / to_double(span));
      facts(Witness::high, c) = std::max(facts(Witness::high, c), sum / to_double(span));
      if (std::abs(values[t] - values[since]) > close) since = t;
      longest = std::max(longest, t + 1 - since);
    }
  }
  // One that stood still for a whole sample may do so for ever.
  facts(Witness::still, c) = longest >= std::max<Index>(record.times, 2)
                                 ? 1e18
                                 : to_double(std::max<Index>(2 * longest + 4, 10));
}

/// The inverse of moments / count + ridge I.
RealMatrix precision_from(RealMatrix moments, double ridge) {
  const Index size = moments.rows();
  const double count = std::max(moments(size - 1, size - 1), 1.0);
  for (double& value : moments.values()) value /= count;
  for (Index i = 0; i < size; ++i) moments(i, i) += ridge;
  if (!linalg::cholesky(moments.view()))
    fail(option("validate"), "the sensors cannot be compared", "check the data for extreme values");
  return linalg::inverse_factored(moments);
}

/// channels x inputs: from complete inputs to the linear misses.
RealMatrix miss_map(const Witness& witness, const RealMatrix& precision) {
  RealMatrix map(witness.settings.channels, witness.inputs());
  for (Index sensor = 0; sensor < witness.sensors(); ++sensor) {
    const Range own = witness.inputs_of(sensor);
    RealMatrix rows(precision.view().row_block(own));
    RealMatrix block(rows.view().col_block(own));
    if (!linalg::cholesky(block.view())) continue;
    linalg::solve_factored(block, rows.view());
    for (Index i = 0; i < own.size(); i += witness.settings.bins)
      std::ranges::copy(rows.view().row(i), &map((own.begin + i) / witness.settings.bins, 0));
  }
  return map;
}

/// The same to the misses of a prediction that also knows the channel's own past.
RealMatrix jump_map(const Witness& witness, const RealMatrix& precision) {
  RealMatrix map(witness.settings.channels, witness.inputs());
  for (Index c = 0; c < map.rows(); ++c) {
    const Index input = c * witness.settings.bins;
    for (Index j = 0; j < map.cols(); ++j)
      map(c, j) = precision(input, j) / precision(input, input);
  }
  return map;
}

class WitnessLearner {
 public:
  WitnessLearner(const ModelData& model, const SensorRecord& record, Index period,
                 std::span<const std::vector<Range>> held, const Resources& resources)
      : comm_(model.comm()),
        record_(record),
        held_(held),
        resources_(resources),
        folds_(std::ssize(held)) {
    comm_.agree([&] {
      Witness shared{settings_for(model.summary, record, period)};
      const Index channels = shared.settings.channels;
      shared.facts = RealMatrix(Witness::count_of_facts, channels);
      const std::vector<double> noise = channel_noise(model.summary);
      const std::vector<Index> watched = watched_channels(model.summary);
      for (Index c = 0; c < channels; ++c) {
        shared.facts(Witness::noise, c) = noise[watched[c * std::ssize(watched) / channels]] /
                                          (model.summary.shape.complex ? std::numbers::sqrt2 : 1);
        describe_channel(record, c, shared);
      }
      shared.limits = RealMatrix(2, Witness::signs);
      std::ranges::fill(shared.limits.values(), HUGE_VAL);
      shared.weights = RealMatrix(channels, shared.features());
      form_inputs(shared);
      all_.witnesses.assign(folds_ + 1, shared);
    });
  }

  LearntWitness run(double least_miss) {
    learn_precisions();
    if (last().settings.centres > 0) learn_kernels();
    measure_misses(least_miss);
    return find_limits();
  }

 private:
  [[nodiscard]] const Witness& last() const { return all_.witnesses.back(); }

  void share_out(Index tasks, const std::function<void(Index)>& work) const {
    const Range own = even_share(tasks, comm_.size(), comm_.rank());
    comm_.agree(
        [&] { for_each_item(own.size(), resources_, [&](Index i) { work(own.begin + i); }); });
  }

  /// Those of some instants, for each fold and then for the steps of none; and the centres.
  void form_inputs(Witness& shared) {
    const Index steps = record_.readings.rows();
    std::vector<Index> fold_of(steps, folds_);
    for (Index fold = 0; fold < folds_; ++fold) {
      for (const Range some : held_[fold]) std::fill_n(&fold_of[some.begin], some.size(), fold);
    }
    const auto set_inputs = [&](Index step, std::span<double> to) {
      const Range run = *std::ranges::upper_bound(record_.runs, step, {}, &Range::end);
      RealMatrix past(record_.readings.view().row_block(
          {std::max(run.begin, step + 1 - Witness::memory), step + 1}));
      for (Index i = 0; double& value : past.values())
        value = shared.standardised(i++ % past.cols(), value);
      shared.set_inputs(past, step % record_.times, true, to);
    };
    const std::vector<Index> chosen =
        thinned(indices_below(steps), std::max(witness_instants, 6 * shared.inputs()));
    for (Index fold = 0; fold <= folds_; ++fold) {
      std::vector<Index> own = chosen;
      std::erase_if(own, [&](Index step) { return fold_of[step] != fold; });
      RealMatrix& inputs = all_.inputs.emplace_back(std::ssize(own), shared.inputs());
      for (Index i = 0; i < inputs.rows(); ++i) set_inputs(own[i], inputs.view().row(i));
    }
    all_.centres = RealMatrix(shared.settings.centres, shared.inputs());
    shared.centres = RealMatrix(all_.centres.cols(), all_.centres.rows());
    for (Index j = 0; const Index step : thinned(chosen, all_.centres.rows())) {
      set_inputs(step, all_.centres.view().row(j));
      for (Index i = 0; i < all_.centres.cols(); ++i) shared.centres(i, j) = all_.centres(j, i);
      ++j;
    }
  }

  void learn_precisions() {
    constexpr std::array ridges{1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8};
    const Index channels = last().settings.channels;
    std::vector<RealMatrix> moments;
    for (const RealMatrix& inputs : all_.inputs)
      linalg::add_gram(inputs, moments.emplace_back(inputs.cols(), inputs.cols()).view());
    RealMatrix errors(ridges.size(), 2 * channels);  // of the misses, and of the jumps
    share_out(errors.rows(), [&](Index r) {
      for (Index fold = 0; fold < folds_; fold += all_.judging_stride()) {
        const RealMatrix precision = precision_from(all_but(moments, fold), ridges.at(r));
        Index column = 0;
        for (const RealMatrix& map : {miss_map(last(), precision), jump_map(last(), precision)}) {
          const RealMatrix misses = linalg::product(map, Op::plain, all_.inputs[fold], Op::adjoint);
          for (Index c = 0; c < channels; ++c)
            errors(r, column++) += linalg::squared_norm(misses.view().row(c));
        }
      }
    });
    comm_.sum_each(errors.values());
    double ridge = 1;
    double least = HUGE_VAL;
    for (Index r = 0; r < errors.rows(); ++r) {
      double logarithms = 0;
      for (Index c = 0; c < channels; ++c) {
        // Jumps count only where they will be watched.
        const double jumps = std::min(errors(r, c), errors(r, channels + c) / (smooth * smooth));
        logarithms += std::log((errors(r, c) + 1e-14) * (jumps + 1e-14)) / to_double(2 * channels);
      }
      if (beats(std::exp(logarithms), least))
        std::tie(least, ridge) = std::pair(std::exp(logarithms), ridges.at(r));
    }
    comm_.agree([&] {
      for (Index fold = 0; fold <= folds_; ++fold) {
        all_.witnesses[fold].precision =
            precision_from(all_but(moments, fold < folds_ ? fold : -1), ridge);
        all_.maps.push_back(miss_map(last(), all_.witnesses[fold].precision));
      }
    });
  }

  void learn_kernels() {
    share_out(last().sensors(), [&](Index sensor) { learn_kernel(all_, sensor); });
    for (Witness& each : all_.witnesses) comm_.sum_each(each.weights.values());
  }

  /// Has each fold's witness follow its held-out steps, with its kernel and without. Task 2 f + 1
  /// is fold f with the kernel, and `use` gets the task, the step and the watch.
  void follow_folds(const std::function<void(Index, Index, const Watch&)>& use) const {
    share_out(2 * folds_, [&](Index task) {
      std::vector<double> instant(record_.readings.cols());
      for (const Range held : held_[task / 2]) {
        for (auto run = std::ranges::upper_bound(record_.runs, held.begin, {}, &Range::end);
             run != record_.runs.end() && run->begin < held.end; ++run) {
          Watch watch(all_.witnesses[task / 2], 0, task % 2 == 1);
          for (Index step = overlap(held, *run).begin; step < overlap(held, *run).end; ++step) {
            for (Index c = 0; c < std::ssize(instant); ++c)
              instant[c] =
                  record_.missing[step * std::ssize(instant) + c] ? NAN : record_.readings(step, c);
            watch.next(instant);
            use(task, step, watch);
          }
        }
      }
    });
  }

  void measure_misses(double least_miss) {
    const Index channels = last().settings.channels;
    RealMatrix squares(2 * folds_, channels);
    RealMatrix counts = squares;
    RealMatrix jumps = squares;
    follow_folds([&](Index task, Index, const Watch& watch) {
      const Surprises& surprises = watch.surprises();
      for (Index c = 0; c < channels && surprises.predictor().used_kernel == (task % 2 == 1); ++c) {
        if (std::isnan(surprises.at(0, c))) continue;
        squares(task, c) += std::norm(surprises.at(0, c));
        jumps(task, c) += std::norm(surprises.predictor().jump[c]);
        ++counts(task, c);
      }
    });
    for (const std::span<double> sums : {squares.values(), counts.values(), jumps.values()}) {
      comm_.sum_each(sums);
      for (Index i = 2 * channels; i < std::ssize(sums); ++i) sums[i % (2 * channels)] += sums[i];
    }
    Predictor linear(last(), false);
    std::vector<double> inputs(last().inputs());
    linear.predict(inputs);
    RealMatrix facts = last().facts;
    for (Index c = 0; c < channels; ++c) {
      const auto size = [&](Index row) {
        return std::sqrt(squares(row, c) / std::max(counts(row, c), 1.0));
      };
      facts(Witness::excess, c) = std::max({size(0), 1.0, least_miss / linear.deviation[c]});
      facts(Witness::alone, c) = facts(Witness::excess, c) * linear.deviation[c];
      // Among many gaps the kernel may have had too few turns to be judged.
      facts(Witness::usual, c) =
          counts(1, c) >= 30 ? std::max(size(1), least_miss) : facts(Witness::alone, c);
      const Index input = c * last().settings.bins;
      const double tight = 1 / std::sqrt(last().precision(input, input));
      const double jump =
          std::max({std::sqrt(jumps(0, c) / std::max(counts(0, c), 1.0)), 1.0, least_miss / tight});
      const bool is_smooth =
          last().settings.bins > 1 && jump * tight < smooth * facts(Witness::alone, c);
      facts(Witness::edge, c) = is_smooth ? 1 / jump : 0;
    }
    // The kernel is nine tenths of the cost of an instant, so it must take 3 % off the misses.
    double gain = 0;
    for (Index c = 0; c < channels; ++c)
      gain += std::log(facts(Witness::alone, c) / facts(Witness::usual, c)) / to_double(channels);
    if (gain < 0.03) std::ranges::copy(facts.view().row(Witness::alone), &facts(Witness::usual, 0));
    for (Witness& each : all_.witnesses) {
      each.facts = facts;
      if (gain < 0.03) each.settings.centres = 0;
    }
  }

  LearntWitness find_limits() {
    const Index steps = record_.readings.rows();
    const Index channels = last().settings.channels;
    LearntWitness learnt{last(), std::vector<double>(steps), std::vector<double>(steps), {}};
    const Index stride = ceil_div(steps * channels, 16 * kibibyte);
    learnt.surprises.resize(ceil_div(steps, stride) * channels);
    constexpr Index signs = Witness::signs;
    RealMatrix worst(2 * folds_, 2 * signs);
    follow_folds([&](Index task, Index step, const Watch& watch) {
      const std::span<double> own =
          worst.view().row(task).subspan(watch.surprises().is_all_by_kernel() ? signs : 0, signs);
      own.back() = std::max(own.back(), watch.surprises().shared_unrest());
      for (Index c = 0; c < channels; ++c)
        std::ranges::transform(watch.surprises().signs(c), own, own.begin(), std::ranges::max);
      if (task % 2 == 1) {
        learnt.misfit[step] = watch.misfit();
        learnt.height[step] = watch.height();
      } else if (step % stride == random_below(0, step / stride, stride)) {
        for (Index c = 0; c < channels; ++c)
          learnt.surprises[step / stride * channels + c] =
              watch.surprises().signs(c)[Witness::spike];
      }
    });
    for (std::vector<double>* each : {&learnt.misfit, &learnt.height, &learnt.surprises})
      comm_.sum_each(*each);
    std::erase(learnt.surprises, 0.0);
    comm_.max_each(worst.values());
    const std::span<double> limits = learnt.witness.limits.values();
    for (Index i = 0; i < 2 * signs; ++i) {
      limits[i] = least_limits.at(i % signs);
      for (Index task = 0; task < worst.rows(); ++task)
        limits[i] = std::max(limits[i], limit_margin * worst(task, i));
      // A short record has shown neither the usual misses nor the worst well.
      limits[i] *= 1 + to_double(Witness::memory) / to_double(steps);
    }
    return learnt;
  }

  const Communicator& comm_;
  const SensorRecord& record_;
  std::span<const std::vector<Range>> held_;
  const Resources& resources_;
  Index folds_;
  FoldWitnesses all_;
};

}  // namespace

LearntWitness learn_witness(const ModelData& model, const SensorRecord& record, Index period,
                            std::span<const std::vector<Range>> held, double least_miss,
                            const Resources& resources) {
  return WitnessLearner(model, record, period, held, resources).run(least_miss);
}

double witness_bytes(Shape shape, Index channels) {
  const double steps = to_double(shape.samples * shape.times);
  const double series = to_double(channels * (shape.complex ? 2 : 1));
  const double inputs = std::max(std::min<double>(5 * series, witness_inputs), series) + 3;
  const double centres =
      std::min<double>(witness_centres, steps / 4) + (inputs <= 128 ? inputs : 0);
  // The record as read and as turned; the instants; and for each of six witnesses its moments,
  // precision, map, centres and sums.
  return real_bytes * (steps * (3 * series + 4) +
                       inputs * std::min(steps, std::max<double>(witness_instants, 6 * inputs)) +
                       6 * (3 * inputs * inputs + 2 * inputs * centres + 2 * centres * centres));
}

}  // namespace tqdeim
