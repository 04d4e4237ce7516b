#pragma once

#include <vector>

#include "tqdeim/core/resources.hpp"
#include "tqdeim/instants/alarm.hpp"
#include "tqdeim/method/model.hpp"
#include "tqdeim/method/readings.hpp"

// Intervals and alarms, which a validated model has. docs/trust.md has the method and its limits.
namespace tqdeim {

/// The options of `tqdeim reconstruct` and `evaluate`, under the same names.
struct TrustOptions {
  /// The share of the true values that an interval is to hold, above 0 and below 1. 0: no interval.
  double interval = 0;
  /// The readings of a sensor that an alarm names count as gaps.
  bool reject = false;
  /// An alarm in whole samples is an Error, and nothing is written.
  bool strict = false;
};

/// What a model gives of one of Labels::estimates, as (sample, time).
struct Estimated {
  std::vector<double> values{};
  std::vector<double> lower{};  ///< empty without an interval
  std::vector<double> upper{};
};

/// What is known of some readings. It is the same on every rank.
struct Assessment {
  /// (sample, time): how unlike the training the readings are, about 1 on data like it. It is the
  /// RMS, over the sensors and the last few steps, of (reading - what the other sensors imply) /
  /// (the usual size of that). NaN where nothing was read; empty unless the model is validated.
  std::vector<double> misfit{};
  std::vector<Alarm> alarms{};  ///< by sample, and then by first step
  std::vector<Index> failed{};  ///< the places of sensors without readings of some sample
  /// Of the first few alarms, and of estimates outside their range in training.
  std::vector<Message> warnings{};
  std::vector<Estimated> estimates{};  ///< where fields were formed
};

/// Whether it has intervals and alarms. Not collective.
bool has_trust(const Model& model);

/// The misfit and the alarms, without forming a field. Refuses a model that is not validated.
///
/// Cost: for c channels, about 5 c (5 c + 400) operations at each step. The ranks share out the
/// samples that do not follow each other. Collective.
Assessment check(const Model& model, const Readings& readings, const Resources& resources = {});

}  // namespace tqdeim
