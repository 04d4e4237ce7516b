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
        watched_(watched_channels(model.summary)),
        places_(watched_places(model.summary)),
        parts_(model.summary.shape.complex ? 2 : 1),
        first_readings_(count_channels(model.summary) * parts_, 32) {
    if (options.reject) of_the_rest_.emplace(model.trust->witness, first_step);
    if (options.interval == 0) return;
    for (const Widths& widths : model.trust->widths)
      gaps_.push_back(
          outlooks_.emplace_back(model.trust->witness, widths, 1).gaps_before(first_step));
    for (const Outlook& each : outlooks_)
      bounds_.emplace_back(model, each, options.interval, std::ssize(bounds_));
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
    for (std::size_t i = 0; i < gaps_.size(); ++i)
      outlooks_[i].set(0, used, readings, {}, gaps_[i]);
  }

  [[nodiscard]] const Bounds& bounds(Index horizon) const { return bounds_[horizon]; }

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
  std::vector<Outlook> outlooks_;  ///< for each horizon, or none without an interval
  std::vector<Outlook::Gaps> gaps_;
  std::vector<Index> watched_;
  std::vector<Index> places_;
  Index parts_;
  RealMatrix first_readings_;  ///< channels x steps
  std::vector<Bounds> bounds_;
};

/// The field of the last instant, or one of its forecasts.
struct Horizon {
  std::vector<LiveTerm> terms;
  std::vector<double> field{};
  std::vector<double> lower{};  ///< empty without an interval
  std::vector<double> upper{};
};

}  // namespace

struct LiveField::State {
  Model model;
  std::vector<Horizon> horizons;
  std::vector<Index> rows_read;
  std::unique_ptr<LiveWatch> watch;
  Index step = 0;  ///< from the start of the first period
  bool has_overreached = false;
  Trust trust{.misfit = NAN};
  std::vector<Message> told{};  ///< of estimates that are outside their range now

  void form(Index number, std::span<const double> taken, std::span<const double> scaled) {
    const ModelData& data = model.data();
    const Range own = data.layout.own_rows();
    auto& [terms, field, lower, upper] = horizons[number];
    bool adds = false;
    for (auto& [lift, tracker] : terms) {
      tracker->next({scaled.data(), 1, std::ssize(scaled), std::ssize(scaled)},
                    lift.amounts.view());
      lift.form({0, own.size()}, field, std::exchange(adds, true));
    }
    finish_rows(data, std::span(rows_read).first(number == 0 ? rows_read.size() : 0), taken,
                data.summary.nonnegative, own, field);
    if (!lower.empty()) watch->bounds(number).form(own, field, lower, upper);
  }

  void split_off_estimates() {
    const ModelData& data = model.data();
    const Range own = data.layout.own_rows();
    const auto at = [](std::span<const double> layer, Index i) {
      return layer.empty() ? std::vector<double>() : std::vector{layer[i]};
    };
    const auto& [terms, field, lower, upper] = horizons[0];
    trust.estimates.clear();
    for (Index i = 0; i < data.summary.estimates && own.contains(data.row_of_estimate(i)); ++i) {
      const Index row = data.row_of_estimate(i) - own.begin;
      trust.estimates.push_back({at(field, row), at(lower, row), at(upper, row)});
    }
    const std::vector<Message> before =
        std::exchange(told, estimate_warnings(data, trust.estimates, 0));
    for (const Message& warning : told) {
      if (std::ranges::count(before, warning) == 0) trust.warnings.push_back(warning);
    }
  }

  /// Once, and not at the steps that stand in for a pause, which nobody hears.
  void check_reach(std::span<const double> taken) {
    if (has_overreached ||
        std::ranges::all_of(taken, [](double value) { return std::isnan(value); }))
      return;
    const std::optional<Message> warning = overreach_warning(model.summary(), step);
    has_overreached = warning.has_value();
    if (warning) trust.warnings.push_back(*warning);
  }

  /// Without the extra rows.
  [[nodiscard]] Forecast shown(const Horizon& horizon) const {
    const Index size = model.own_rows().size() * (model.summary().shape.complex ? 2 : 1);
    const auto cut = [&](std::span<const double> all) { return all.first(all.empty() ? 0 : size); };
    return {cut(horizon.field), cut(horizon.lower), cut(horizon.upper)};
  }
};

LiveField::LiveField(Model model, Index first_step) : LiveField(std::move(model), first_step, {}) {}

LiveField::LiveField(Model model, Index first_step, const TrustOptions& options) {
  const ModelData& data = model.data();
  std::vector<Horizon> horizons;
  for (Index i = 0; i < count_horizons(data.summary); ++i)
    horizons.push_back({data.estimator(i).live_terms()});
  if (horizons[0].terms.empty()) {
    const ModelSummary& summary = data.summary;
    refuse("model",
           fmt::format(
               "it is {}, which needs the readings of a whole sample",
               summary.validation ? summary.validation->chosen.estimator : name_of(summary.method)),
           "for live readings, fit with " + option("method", "window"));
  }
  check_trust_options(data, options);
  const Index parts = data.summary.shape.complex ? 2 : 1;
  for (auto& [terms, field, lower, upper] : horizons) {
    field.resize(data.layout.own_rows().size() * parts);
    if (options.interval > 0) lower = upper = field;
    for (auto& [lift, tracker] : terms) {
      lift.amounts = RealMatrix(1, parts * lift.patterns.cols);
      tracker->restart(first_step);
    }
  }
  state_ = std::make_unique<State>(State{
      std::move(model), std::move(horizons), channel_rows(data.summary),
      data.trust ? std::make_unique<LiveWatch>(data, first_step, options) : nullptr,
      floor_mod(first_step, std::max<Index>(data.summary.recall.value_or(Recall()).period, 1))});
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
  state_->trust.warnings.clear();
  if (state_->watch) state_->watch->take(taken, state_->trust);
  std::vector<double> scaled = taken;
  for (Index channel = 0; channel < std::ssize(rows); ++channel)
    model.scaling.apply({rows[channel], rows[channel] + 1},
                        std::span(scaled).subspan(channel * parts, parts));
  Trust& trust = state_->trust;
  trust.forecasts.clear();
  for (Index i = 0; i < std::ssize(state_->horizons); ++i) {
    if (!model.layout.own_rows().empty()) state_->form(i, taken, scaled);
    if (i > 0) trust.forecasts.push_back(state_->shown(state_->horizons[i]));
  }
  state_->split_off_estimates();
  state_->check_reach(taken);
  ++state_->step;
  const Forecast now = state_->shown(state_->horizons[0]);
  trust.lower = now.lower;
  trust.upper = now.upper;
  return now.field;
}

const LiveField::Trust& LiveField::trust() const { return state_->trust; }

}  // namespace tqdeim
