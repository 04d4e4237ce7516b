#include "method/calibration/losses.hpp"

#include <cmath>
#include <mutex>

#include "core/memory_rows.hpp"
#include "method/apply/assessed.hpp"

// Trial j takes away what loss j is about. The loss is the squared change of the field, over the
// doubt that an Outlook finds in that trial, so that a like gap later gets a like error.
namespace tqdeim {
namespace {

class Trials {
 public:
  Trials(const ModelData& model, const SensorRecord& record, Index horizon, Widths& widths,
         Resources resources)
      : model_(model),
        record_(record),
        horizon_(horizon),
        widths_(widths),
        resources_(std::move(resources)),
        parts_(model.summary.shape.complex ? 2 : 1),
        // A causal model shows all there is to see in a few hundred steps.
        length_(widths.causal ? std::min<Index>(record.times, widths.knots.period > 0 ? 1024 : 256)
                              : record.times),
        squares_(widths.rows.rows(), widths.losses()),
        doubts_(widths.losses()),
        by_age_(Widths::ages) {}

  void run() {
    const Shape shape = model_.summary.shape;
    const Index trials = widths_.losses() - (widths_.causal ? 0 : 1);
    const Index rounds =
        std::clamp<Index>(4 * mebibyte / (trials * length_ * (shape.space + 1000)) + 1, 1, 3);
    const Index each =
        (12 * record_.readings.cols() + 3 * parts_ * model_.summary.modes) * length_ * real_bytes;
    const Index at_once = std::clamp<Index>(resources_.memory / 8 / each, 1, trials);
    const Index steps = record_.readings.rows();
    for (Index round = 0; round < rounds; ++round) {
      const Index middle = (2 * round + 1) * (steps - length_) / (2 * rounds);
      const Index start =
          shape.samples > 1 ? (middle + length_ / 2) / record_.times * record_.times : middle;
      for_each_piece({0, trials}, at_once, [&](Range some) { attempt(start, some); });
    }
    finish();
  }

 private:
  [[nodiscard]] bool is_lost(Index trial, Index channel, Index time) const {
    const Index groups = widths_.groups;
    if (trial == 2 * groups) return time < length_ / 2;
    const bool in_gap = length_ < 8 ? time == length_ / 2 : Range{5, 8}.contains(time % 12);
    return channel / model_.trust->witness.settings.each % groups == trial % groups &&
           (trial < groups || in_gap);
  }

  /// Calls `visit` with each number of the readings of some trials and a last sample that is whole,
  /// and with its sample, the witness's channel, and its time.
  void for_each_reading(std::vector<double>& readings, Range trials, const auto& visit) const {
    const Index samples = trials.size() + 1;
    const std::vector<Index> watched = watched_channels(model_.summary);
    std::vector<Index> of_witness(count_channels(model_.summary));
    for (Index c = 0; c < std::ssize(watched); ++c) of_witness[watched[c]] = c;
    readings.resize(of_witness.size() * parts_ * samples * length_);
    for (Index i = 0; i < std::ssize(readings); ++i)
      visit(readings[i], i / parts_ / length_ % samples,
            of_witness[i / parts_ / length_ / samples] * parts_ + i % parts_, i / parts_ % length_);
  }

  void attempt(Index start, Range trials) {
    std::vector<double> readings;
    for_each_reading(readings, trials, [&](double& value, Index sample, Index channel, Index time) {
      const bool lost = sample < trials.size() && is_lost(trials.begin + sample, channel, time);
      value = lost ? NAN : record_.readings(start + time, channel);
    });
    const Assessed assessed(model_, {model_.summary, readings, length_}, {.interval = 0.5},
                            resources_);
    const RealMatrix& outlook = assessed.outlook(horizon_).table;
    const Index centres = Outlook::doubts + widths_.losses();
    for (Index i = 0; i < trials.size() * length_; ++i) {
      for (Index j = Outlook::doubts; j + 1 < centres; ++j)
        doubts_[trials.begin + i / length_] += outlook(i, j);
    }
    const auto guess = [&](Index first_trial) {
      for_each_reading(readings, trials,
                       [&](double& value, Index sample, Index channel, Index time) {
                         if (std::isnan(value) && trials.begin + sample >= first_trial)
                           value = outlook(sample * length_ + time, centres + 2 * channel);
                       });
    };
    // The fill of short gaps would know a training sample by heart.
    if (!widths_.causal) guess(widths_.groups);
    try {
      compare(readings, trials);
    } catch (const Error& error) {
      // The model cannot do without those sensors.
      if (error.code() != Error::Code::bad_readings) throw;
      guess(0);
      compare(readings, trials);
    }
  }

  void compare(std::span<const double> readings, Range trials) {
    FieldStream stream(
        model_, {model_.summary, readings, length_}, resources_,
        {.phase = "", .shares_memory = true, .with_extra_rows = true, .horizon = horizon_});
    const Index tube = length_ * parts_;
    const Index first = model_.layout.own_rows().begin;
    const Index of_history = 2 * widths_.groups;
    const Range counted{length_ / 2 * parts_,
                        std::min(length_ / 2 + Widths::ages, length_) * parts_};
    std::mutex mutex;
    stream.run([&](Range rows, std::span<double> values) {
      std::vector<double> by_age(Widths::ages);
      for (Index row = rows.begin; row < rows.end; ++row) {
        const std::span<const double> fields = row_in(rows, values, row);
        const double factor = 1 / widths_.rows(row - first, 0);
        for (Index trial = trials.begin; trial < trials.end && !model_.masked.has(row); ++trial) {
          const Range some = trial == of_history ? counted : Range{0, tube};
          double sum = 0;
          for (Index i = some.begin; i < some.end; ++i) {
            const double square = std::norm(factor * (fields[(trial - trials.begin) * tube + i] -
                                                      fields[trials.size() * tube + i]));
            sum += square;
            if (trial == of_history && row < count_field_rows(model_.summary))
              by_age[(i - some.begin) / parts_] += square;
          }
          squares_(row - first, trial) += sum / to_double(parts_);
        }
      }
      const std::scoped_lock lock(mutex);
      std::ranges::transform(by_age_, by_age, by_age_.begin(), std::plus());
    });
    starts_ += trials.contains(of_history) ? 1 : 0;
  }

  void finish() {
    model_.comm().sum_each(by_age_);
    // Once it has faded, it does not come back.
    for (Index age = Widths::ages - 2; age >= 0; --age)
      by_age_[age] = std::max(by_age_[age], by_age_[age + 1]);
    doubts_.back() = 0;
    for (Index age = 0; by_age_[0] > 0 && age < Widths::ages; ++age)
      doubts_.back() += starts_ * (widths_.recovery(0, age) = by_age_[age] / by_age_[0]);
    for (Index i = 0; i < squares_.rows(); ++i) {
      const std::span<double> losses = widths_.rows.view().row(i).last(widths_.losses());
      for (Index j = 0; j < squares_.cols(); ++j)
        losses[j] = doubts_[j] > 0 ? squares_(i, j) / doubts_[j] : 0;
    }
  }

  const ModelData& model_;
  const SensorRecord& record_;
  Index horizon_;
  Widths& widths_;
  Resources resources_;
  Index parts_;
  Index length_;        ///< of a trial
  RealMatrix squares_;  ///< rows x losses
  std::vector<double> doubts_;
  std::vector<double> by_age_;
  double starts_ = 0;  ///< the trials without a history
};

}  // namespace

void measure_losses(const ModelData& model, const SensorRecord& record, Index horizon,
                    Widths& widths, const Resources& resources) {
  Trials(model, record, horizon, widths, {resources.memory, resources.threads}).run();
}

}  // namespace tqdeim
