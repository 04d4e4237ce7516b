#include "tqdeim/method/live.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "linalg/dense.hpp"
#include "method/apply/assessed.hpp"
#include "method/apply/estimates.hpp"
#include "method/apply/inspect_readings.hpp"

namespace tqdeim {
namespace {

/// The Watch of live readings, and what follows from it. The model must outlive it.
class LiveWatch {
 public:
  LiveWatch(const ModelData& model, Index first_step, const TrustOptions& options)
      : model_(model),
        watch_(model.trust->witness, first_step),
        outlook_(model.trust->witness, model.trust->widths, 1),
        gaps_(outlook_.gaps_before(first_step)),
        watched_(watched_channels(model.summary)),
        places_(watched_places(model.summary)),
        parts_(model.summary.shape.complex ? 2 : 1),
        first_readings_(count_channels(model.summary) * parts_, 32) {
    if (options.reject) of_the_rest_.emplace(model.trust->witness, first_step);
    if (options.interval > 0) bounds_.emplace(model, outlook_, options.interval);
  }

  /// Makes the readings that it rejects NaN.
  void take(std::span<double> given, LiveField::Trust& trust) {
    std::vector<double> readings(watched_.size() * parts_);
    instant_in(given, watched_, 0, parts_, readings);
    watch_.next(readings);
    const Index begun = log_.take(watch_);
    std::erase_if(log_.alarms, [&](const Alarm& each) {
      return each.last + 2 * watch_.witness().settings.span < watch_.age();
    });
    trust.alarms.clear();
    trust.warnings.clear();
    if (watch_.age() < first_readings_.cols()) look_at_digits(given, trust);
    const Index each = watch_.witness().settings.each;
    for (Index i = 0; i < std::ssize(log_.alarms); ++i) {
      Alarm alarm = log_.alarms[i];
      const auto later = std::span(log_.alarms).subspan(i + 1);
      if (std::ranges::count(watch_.findings(), alarm.sensor, &Watch::Finding::sensor) == 0 ||
          std::ranges::count(later, alarm.sensor, &Alarm::sensor) > 0)
        continue;
      if (alarm.sensor && of_the_rest_) std::fill_n(&readings[*alarm.sensor * each], each, NAN);
      if (alarm.sensor) alarm.sensor = places_[*alarm.sensor];
      trust.alarms.push_back(alarm);
      if (std::ssize(later) >= begun) continue;
      const Index ago = watch_.age() - alarm.first;
      trust.warnings.push_back(alarm_text(
          model_, alarm, ago == 0 ? "at this step" : "since " + counted(ago, "step") + " ago",
          of_the_rest_.has_value()));
    }
    for (Index c = 0; c < std::ssize(readings); ++c)
      given[watched_[c / parts_] * parts_ + c % parts_] = readings[c];
    if (of_the_rest_) of_the_rest_->next(readings);
    const Watch& used = of_the_rest_ ? *of_the_rest_ : watch_;
    trust.misfit = used.misfit();
    if (bounds_) outlook_.set(0, used, readings, {}, gaps_);
  }

  void bound(std::span<const double> field, LiveField::Trust& trust) {
    if (!bounds_) return;
    lower_.resize(field.size());
    upper_.resize(field.size());
    bounds_->form(model_.layout.own_rows(), field, lower_, upper_);
    trust.lower = lower_;
    trust.upper = upper_;
  }

 private:
  void look_at_digits(std::span<const double> readings, LiveField::Trust& trust) {
    for (Index c = 0; c < first_readings_.rows(); ++c)
      first_readings_(c, watch_.age()) = readings[c];
    if (watch_.age() + 1 < first_readings_.cols()) return;
    if (const auto rounded = rounding_warning(model_, first_readings_.values()))
      trust.warnings.push_back(*rounded);
  }

  const ModelData& model_;
  Watch watch_;
  std::optional<Watch> of_the_rest_;  ///< of the readings that are not rejected
  AlarmLog log_;
  Outlook outlook_;
  Outlook::Gaps gaps_;
  std::vector<Index> watched_;
  std::vector<Index> places_;
  Index parts_;
  RealMatrix first_readings_;  ///< channels x steps
  std::optional<Bounds> bounds_;
  std::vector<double> lower_;
  std::vector<double> upper_;
};

}  // namespace

struct LiveField::State {
  Model model;
  std::vector<LiveTerm> terms;
  std::vector<Index> rows_read;
  std::vector<double> field;
  std::unique_ptr<LiveWatch> watch;
  Trust trust{.misfit = NAN};
  std::vector<Message> told{};  ///< of estimates that are outside their range now

  /// Takes the extra rows off the field and its ends.
  std::span<const double> split_off_estimates() {
    const ModelData& data = model.data();
    const Range own = data.layout.own_rows();
    const auto at = [](std::span<const double> layer, Index i) {
      return layer.empty() ? std::vector<double>() : std::vector{layer[i]};
    };
    trust.estimates.clear();
    for (Index i = 0; i < data.summary.estimates && own.contains(data.row_of_estimate(i)); ++i) {
      const Index row = data.row_of_estimate(i) - own.begin;
      trust.estimates.push_back({at(field, row), at(trust.lower, row), at(trust.upper, row)});
    }
    if (!watch) trust.warnings.clear();
    const std::vector<Message> before =
        std::exchange(told, estimate_warnings(data, trust.estimates, 0));
    for (const Message& warning : told) {
      if (std::ranges::count(before, warning) == 0) trust.warnings.push_back(warning);
    }
    const Index size = data.field_rows().size() * (data.summary.shape.complex ? 2 : 1);
    for (std::span<const double>* end : {&trust.lower, &trust.upper})
      *end = end->first(end->empty() ? 0 : size);
    return std::span(field).first(size);
  }
};

LiveField::LiveField(Model model, Index first_step) : LiveField(std::move(model), first_step, {}) {}

LiveField::LiveField(Model model, Index first_step, const TrustOptions& options) {
  const ModelData& data = model.data();
  std::vector<LiveTerm> terms = data.estimator().live_terms();
  if (terms.empty()) {
    const ModelSummary& summary = data.summary;
    refuse("model",
           fmt::format(
               "it is {}, which needs the readings of a whole sample",
               summary.validation ? summary.validation->chosen.estimator : name_of(summary.method)),
           "for live readings, fit with " + option("method", "window"));
  }
  check_trust_options(data, options);
  const Index parts = data.summary.shape.complex ? 2 : 1;
  for (auto& [lift, tracker] : terms) {
    lift.amounts = RealMatrix(1, parts * lift.patterns.cols);
    tracker->restart(first_step);
  }
  const Index doubles = data.layout.own_rows().size() * parts;
  state_ = std::make_unique<State>(State{
      std::move(model), std::move(terms), channel_rows(data.summary), std::vector<double>(doubles),
      data.trust ? std::make_unique<LiveWatch>(data, first_step, options) : nullptr});
}

LiveField::~LiveField() = default;
LiveField::LiveField(LiveField&& other) noexcept = default;
LiveField& LiveField::operator=(LiveField&& other) noexcept = default;

std::span<const double> LiveField::next(std::span<const double> readings) {
  const ModelData& model = state_->model.data();
  const std::vector<Index>& rows = state_->rows_read;
  const Index parts = model.summary.shape.complex ? 2 : 1;
  if (std::ssize(readings) != parts * std::ssize(rows)) {
    throw Error(
        Error::Code::bad_readings, "readings",
        fmt::format("there are {} numbers for {}", readings.size(), channels_text(model.summary)),
        "give one instant, with NaN for a gap");
  }
  std::vector<double> taken(readings.begin(), readings.end());
  for (Index channel = 0; channel < std::ssize(rows); ++channel) {
    const std::span<double> value = std::span(taken).subspan(channel * parts, parts);
    if (std::isnan(value.front()) || std::isnan(value.back())) std::ranges::fill(value, NAN);
    if (std::isinf(value.front()) || std::isinf(value.back())) {
      throw Error(Error::Code::bad_readings, "readings",
                  channel_text(model, channel) + " reads inf",
                  "make it NaN or an empty cell, which is a gap");
    }
  }
  const linalg::SingleThreadedBlas one_thread;
  if (state_->watch) state_->watch->take(taken, state_->trust);
  std::vector<double> scaled = taken;
  for (Index channel = 0; channel < std::ssize(rows); ++channel)
    model.scaling.apply({rows[channel], rows[channel] + 1},
                        std::span(scaled).subspan(channel * parts, parts));
  const Range own = model.layout.own_rows();
  if (own.empty()) return {};
  bool adds = false;
  for (auto& [lift, tracker] : state_->terms) {
    tracker->next({scaled.data(), 1, std::ssize(scaled), std::ssize(scaled)}, lift.amounts.view());
    lift.form({0, own.size()}, state_->field, std::exchange(adds, true));
  }
  finish_rows(model, rows, taken, model.summary.nonnegative, own, state_->field);
  if (state_->watch) state_->watch->bound(state_->field, state_->trust);
  return state_->split_off_estimates();
}

const LiveField::Trust& LiveField::trust() const { return state_->trust; }

}  // namespace tqdeim
