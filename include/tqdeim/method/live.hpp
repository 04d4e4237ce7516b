#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "tqdeim/method/trust.hpp"

namespace tqdeim {

/// The field of each instant as soon as its readings come, for the models that need no future:
/// window, network, qdeim and deim. Each rank follows the same readings, and gets its own rows.
/// Nothing here is collective.
class LiveField {
 public:
  /// Throws an Error if the model needs whole samples. A model with a period takes the first
  /// readings for step `first_step` of that period, and the next period to follow at once.
  explicit LiveField(Model model, Index first_step = 0);
  /// With an interval, or without the readings of a suspect for as long as its alarm lasts.
  LiveField(Model model, Index first_step, const TrustOptions& options);
  ~LiveField();
  LiveField(LiveField&& other) noexcept;
  LiveField& operator=(LiveField&& other) noexcept;
  LiveField(const LiveField&) = delete;
  LiveField& operator=(const LiveField&) = delete;

  /// Takes the readings of the next instant as (sensor, observed variable) and then any known
  /// inputs, and returns
  /// Model::own_rows() of its field, which stay until the next call. Complex values are pairs of
  /// doubles. NaN is a gap, which is filled from the other and the earlier readings. Other readings
  /// that are not finite, or a wrong number of them, throw an Error and change nothing.
  ///
  /// Without gaps, and for a window or a network with them too, the fields are those of
  /// reconstruct.
  ///
  /// Cost: 2 x rows x modes operations, and for a window about 2,000 x (modes + inputs) more. Each
  /// member of a network takes up to 300,000. Each forecast takes as much again.
  std::span<const double> next(std::span<const double> readings);

  /// The field of a later step, with the ends of its interval or none.
  struct Forecast {
    std::span<const double> field{};
    std::span<const double> lower{};
    std::span<const double> upper{};
  };

  /// What goes with the last field. The spans stay until the next call.
  struct Trust {
    std::span<const double> lower{};  ///< empty without an interval
    std::span<const double> upper{};
    double misfit = 0;  ///< as in Assessment; NaN unless the model is validated
    /// Those that hold now. They have the sample 0, and count their steps from the first reading.
    std::vector<Alarm> alarms{};
    std::vector<Message> warnings{};  ///< of those that have just begun, and of too few digits
    /// One value of each. Only the last rank has them, as they are rows after all others.
    std::vector<Estimated> estimates{};
    std::vector<Forecast> forecasts{};  ///< for each of ModelSummary::ahead
  };
  [[nodiscard]] const Trust& trust() const;

  /// What it remembers of the readings so far, as bytes. They are the same on every rank.
  [[nodiscard]] std::string state() const;
  /// Carries on from such a state, whatever the options and ranks were. One that is damaged or
  /// belongs to another model throws an Error and changes nothing.
  void restore(std::string_view state);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace tqdeim
