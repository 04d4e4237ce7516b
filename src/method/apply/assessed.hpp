#pragma once

#include "method/apply/field_stream.hpp"
#include "tqdeim/method/trust.hpp"

namespace tqdeim {

/// Refuses options that are out of range, or that need a validated model where this is none.
void check_trust_options(const ModelData& model, const TrustOptions& options);

/// What to tell a user of an alarm. `when` is as "from step 3 on".
Message alarm_text(const ModelData& model, const Alarm& alarm, const std::string& when,
                   bool rejected);

/// Whole samples of readings once the model's Watch has seen them. With a model that has none, they
/// pass as they are. The model and the readings must outlive it.
class Assessed {
 public:
  /// `dates` are those of the readings, or none. Collective.
  Assessed(const ModelData& model, ReadingsView readings, const TrustOptions& options,
           const Resources& resources, std::span<const double> dates = {},
           Calendar calendar = Calendar::none);
  /// Collective.
  Assessed(const Model& model, const Readings& readings, const TrustOptions& options,
           const Resources& resources)
      : Assessed(model.data(), {model, readings}, options, resources, readings.dates,
                 readings.calendar) {}
  Assessed(const Assessed&) = delete;
  Assessed& operator=(const Assessed&) = delete;
  ~Assessed() = default;

  /// Without those that were rejected.
  [[nodiscard]] const ReadingsView& readings() const { return readings_; }
  /// That of their fields.
  [[nodiscard]] Shape shape() const { return shape_; }
  /// Null without an interval.
  [[nodiscard]] const Bounds* bounds(Index horizon = 0) const {
    return bounds_.empty() ? nullptr : &bounds_[horizon];
  }
  [[nodiscard]] const Outlook& outlook(Index horizon) const { return outlooks_.at(horizon); }
  /// Of each horizon: the field, and with an interval its lower and its upper ends.
  [[nodiscard]] Index layers() const { return bounds_.empty() ? 1 : 3; }
  /// That of a FieldStream of these readings, with room for what this holds.
  [[nodiscard]] StreamUse with_room(StreamUse use = {}) const;

  /// Gives samples without any reading the middle of the sensors' ranges, so that they have a
  /// field. That is for a caller who compares it with nothing.
  void stand_in(std::span<const Index> samples);
  /// Adds the estimates to what is `found`, with their warnings. Collective.
  void estimate(const Resources& resources, bool strict);
  /// Warns if the forecasts reach past what the model has learnt. Collective.
  void check_reach(bool strict);
  /// Forms the fields, and gives each layer of each horizon to its sink. Collective.
  void stream(std::span<RowSink* const> sinks, const Resources& resources);

  Assessment found;

 private:
  /// Sets the misfit and the outlook, and returns the alarms. Collective.
  std::vector<Alarm> watch(const Resources& resources);
  void watch_run(Range run, std::vector<Alarm>& alarms);
  void reject();
  /// Makes the readings a copy that can be changed.
  void keep();

  const ModelData& model_;
  ReadingsView readings_;
  Shape shape_;
  std::vector<double> kept_;       ///< the readings, if some were changed
  std::vector<Outlook> outlooks_;  ///< for each horizon, or none without an interval
  std::vector<Bounds> bounds_;
};

}  // namespace tqdeim
