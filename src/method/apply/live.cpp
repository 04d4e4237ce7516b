#include "tqdeim/method/live.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "instants/follower.hpp"
#include "method/apply/assessed.hpp"
#include "method/apply/estimates.hpp"
#include "method/apply/inspect_readings.hpp"
#include "method/apply/live_view.hpp"

namespace tqdeim {

/// Puts into words what a Follower finds.
class LiveField::State {
 public:
  State(Model model, Index first_step, const TrustOptions& options)
      : model_(std::move(model)),
        live_(live_view(model_.data())),
        options_(options),
        follower_(live_, options.reject),
        first_readings_(live_.readings(), 32) {
    check_trust_options(model_.data(), options);
    follower_.restart(first_step);
    follower_.set_level(options.interval);
    const Index size = options.interval > 0 ? live_.rows().size() * live_.rules.parts : 0;
    ends_ = RealMatrix(2 * std::ssize(live_.horizons), size);
  }

  std::span<const double> next(std::span<const double> readings) {
    check(readings);
    follower_.next(readings);
    trust.warnings.clear();
    trust.misfit = follower_.misfit();
    if (const Watch* watch = follower_.watch()) {
      if (watch->age() < first_readings_.cols()) look_at_digits(readings, watch->age());
      tell_alarms(*watch);
    }
    const Forecast now = layers_of(0);
    trust.lower = now.lower;
    trust.upper = now.upper;
    trust.forecasts.clear();
    for (Index i = 1; i < std::ssize(live_.horizons); ++i) trust.forecasts.push_back(layers_of(i));
    split_off_estimates();
    check_reach(readings);
    return now.field;
  }

  void exchange(Archive& archive) {
    follower_.exchange(archive);
    archive.numbers(first_readings_.values());
    archive.length(log_.alarms);
    for (Alarm& alarm : log_.alarms) {
      auto kind = static_cast<Index>(alarm.kind);
      Index sensor = alarm.sensor.value_or(-1);
      archive.step(alarm.first);
      archive.step(alarm.last);
      archive.count(kind, 0, static_cast<Index>(Alarm::Kind::stuck));
      archive.count(sensor, -1, live_.witness ? live_.witness->sensors() - 1 : -1);
      alarm.kind = static_cast<Alarm::Kind>(kind);
      alarm.sensor = sensor < 0 ? std::nullopt : std::optional(sensor);
    }
    if (archive.reads()) is_restored_ = true;
  }

  Trust trust{.misfit = NAN};

 private:
  void check(std::span<const double> readings) const {
    if (std::ssize(readings) != live_.readings()) {
      throw Error(Error::Code::bad_readings, "readings",
                  fmt::format("there are {} numbers for {}", readings.size(),
                              channels_text(model_.summary())),
                  "give one instant, with NaN for a gap");
    }
    const Index parts = live_.rules.parts;
    for (Index i = 0; i < std::ssize(readings); ++i) {
      if (!std::isinf(readings[i])) continue;
      throw Error(Error::Code::bad_readings, "readings",
                  channel_text(model_.data(), i / parts) + " reads inf",
                  "make it NaN or an empty cell, which is a gap");
    }
  }

  void look_at_digits(std::span<const double> readings, Index age) {
    for (Index c = 0; c < first_readings_.rows(); ++c) first_readings_(c, age) = readings[c];
    if (age + 1 < first_readings_.cols()) return;
    if (const auto rounded = rounding_warning(model_.data(), first_readings_.values()))
      trust.warnings.push_back(*rounded);
  }

  void tell_alarms(const Watch& watch) {
    const Index begun = log_.take(watch);
    // Whoever listens now may not have heard those that still hold.
    const bool tells_all = std::exchange(is_restored_, false);
    std::erase_if(log_.alarms, [&](const Alarm& each) {
      return each.last + 2 * watch.witness().settings.span < watch.age();
    });
    trust.alarms.clear();
    for (Index i = 0; i < std::ssize(log_.alarms); ++i) {
      Alarm alarm = log_.alarms[i];
      const auto later = std::span(log_.alarms).subspan(i + 1);
      if (std::ranges::count(watch.findings(), alarm.sensor, &Watch::Finding::sensor) == 0 ||
          std::ranges::count(later, alarm.sensor, &Alarm::sensor) > 0)
        continue;
      if (alarm.sensor) alarm.sensor = watched_places(model_.summary())[*alarm.sensor];
      trust.alarms.push_back(alarm);
      if (std::ssize(later) >= begun && !tells_all) continue;
      const Index ago = watch.age() - alarm.first;
      trust.warnings.push_back(alarm_text(
          model_.data(), alarm,
          ago == 0 ? "at this step" : "since " + counted(ago, "step") + " ago", options_.reject));
    }
  }

  /// Forms the ends, and shows all without the extra rows.
  Forecast layers_of(Index horizon) {
    const std::span<double> lower = ends_.view().row(2 * horizon);
    const std::span<double> upper = ends_.view().row(2 * horizon + 1);
    if (!lower.empty()) follower_.bound(horizon, {0, live_.rows().size()}, lower, upper);
    const Index size = model_.own_rows().size() * live_.rules.parts;
    const auto cut = [&](std::span<const double> all) { return all.first(all.empty() ? 0 : size); };
    return {cut(follower_.field(horizon)), cut(lower), cut(upper)};
  }

  void split_off_estimates() {
    const ModelData& data = model_.data();
    trust.estimates.clear();
    for (Index i = 0; i < data.summary.estimates && live_.rows().contains(data.row_of_estimate(i));
         ++i) {
      const auto in = [&](std::span<const double> layer) {
        return layer.empty() ? std::vector<double>()
                             : std::vector{layer[live_.row_of_estimate(i) * live_.rules.parts]};
      };
      trust.estimates.push_back(
          {in(follower_.field(0)), in(ends_.view().row(0)), in(ends_.view().row(1))});
    }
    const std::vector<Message> before =
        std::exchange(told_, estimate_warnings(data, trust.estimates, 0));
    for (const Message& warning : told_) {
      if (std::ranges::count(before, warning) == 0) trust.warnings.push_back(warning);
    }
  }

  /// Once, and not at the steps that stand in for a pause, which nobody hears.
  void check_reach(std::span<const double> readings) {
    if (has_overreached_ ||
        std::ranges::all_of(readings, [](double value) { return std::isnan(value); }))
      return;
    const std::optional<Message> warning = overreach_warning(model_.summary(), follower_.step());
    has_overreached_ = warning.has_value();
    if (warning) trust.warnings.push_back(*warning);
  }

  Model model_;
  LiveModel live_;
  TrustOptions options_;
  Follower follower_;
  RealMatrix first_readings_;  ///< channels x steps
  RealMatrix ends_;            ///< the lower and the upper ones of each horizon
  AlarmLog log_;
  bool is_restored_ = false;
  bool has_overreached_ = false;
  std::vector<Message> told_;  ///< of estimates that are outside their range now
};

LiveField::LiveField(Model model, Index first_step) : LiveField(std::move(model), first_step, {}) {}

LiveField::LiveField(Model model, Index first_step, const TrustOptions& options)
    : state_(std::make_unique<State>(std::move(model), first_step, options)) {}

LiveField::~LiveField() = default;
LiveField::LiveField(LiveField&& other) noexcept = default;
LiveField& LiveField::operator=(LiveField&& other) noexcept = default;

std::span<const double> LiveField::next(std::span<const double> readings) {
  return state_->next(readings);
}

const LiveField::Trust& LiveField::trust() const { return state_->trust; }

constexpr Archive::Kind field_state{"TQDEIMLF", 1, "it is no state of a LiveField"};

std::string LiveField::state() const {
  return Archive::bytes_of(field_state, [&](Archive& archive) { state_->exchange(archive); });
}

void LiveField::restore(std::string_view state) {
  restore_archive(field_state, state, [&](Archive& archive) { state_->exchange(archive); });
}

}  // namespace tqdeim
