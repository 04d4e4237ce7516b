#pragma once

#include "io/dataset/file_labels.hpp"

namespace tqdeim::io {

/// The steps that one input gives to a record.
struct Stretch {
  std::string name;
  Index steps = 0;
  StepTimes times;
  /// Its times are a solver's, and not just labels of its steps, so uneven ones are warned of.
  bool stepped = false;
};

/// Where the steps of some stretches stand in one record, which is then cut into samples.
struct Timeline {
  /// Steps of a stretch that follow each other in the record too.
  struct Run {
    Index stretch = 0;
    Range steps;
    Index position = 0;
  };

  std::vector<Run> runs;      ///< rising; what lies between them is missing
  Index length = 0;           ///< the steps of the record
  std::vector<double> times;  ///< for each of them, or none
  Clock clock;                ///< its cycle and offsets are yet to be set

  /// With `--join time` or `--gaps fill`, steps are put in the order of their times, and with the
  /// latter the steps that are skipped get their room. What is left unmended is warned of.
  Timeline(std::span<const Stretch> stretches, const Inputs& inputs, Doubts& doubts);
};

/// For stretches that are to be one record. Steps that each counts from 0 are no times.
void refuse_runs_of_the_same_times(std::span<const Stretch> stretches);

/// Whether the times of two calendars can stand on one line.
bool same_calendar(Calendar a, Calendar b);

}  // namespace tqdeim::io
