#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "tqdeim/core/memory_input.hpp"

namespace tqdeim {

/// What several inputs are to each other.
enum class Join : std::uint8_t {
  sample,  ///< each has samples of its own
  time     ///< pieces of one record, in the order of their times where they have any
};

/// What becomes of values and time steps that training data lacks here and there.
enum class Gaps : std::uint8_t {
  refuse,  ///< missing values are refused, and missing steps get a warning
  fill     ///< both are estimated from the rest of the data
};

using MemoryInputs = std::vector<std::shared_ptr<const MemoryInput>>;

/// Which data to read, and how: the input options of the commands, under the same names.
/// docs/inputs.md has the formats and rules.
struct Inputs {
  /// Each is FILE, FILE:VARIABLE or FILE:U,V,P, and may be a pattern of files or of variables.
  std::vector<std::string> names{};
  /// The role of each stored axis, as "time,space,space". Empty: what the axes' names say, or else
  /// (space..., sample, time).
  std::string axes{};
  /// If positive, a long time axis is cut into samples of this many steps.
  Index period = 0;
  /// The samples to use, as "0:20,23". Empty: all.
  std::string samples{};
  Join join = Join::sample;
  /// With `fill`, steps that the times skip are read as NaN, and a fit of this data fills its gaps.
  Gaps gaps = Gaps::refuse;
  /// The zone of a table's times that name none, as "Europe/Berlin" or "+01:00". Empty: UTC.
  std::string timezone{};
  /// The columns of a record that are places, or the stations of a long table, as "T*,wall".
  std::string columns{};
  /// Further numbers or words that stand for a gap, as "-9999,ERR".
  std::string missing{};
  /// A table with the names and coordinates of the places.
  std::string coordinates{};
  /// The even step onto which the data is interpolated, as "0.5" or "1h". Empty: its own steps.
  std::string step{};
  /// Readings or fields are interpolated onto the model's steps.
  bool resample = false;
  /// What would be a warning about this data, or about a fit or evaluation of it, is an Error.
  bool strict = false;
  /// Data that any of the others can name in the place of a file.
  MemoryInputs memory{};
  /// Series that go with the data, as FILE or FILE:A,B: those that are always at hand, and those
  /// that are to be estimated. They become Labels::known and Labels::estimates.
  std::string known{};
  std::string estimate{};

  bool operator==(const Inputs&) const = default;
};

}  // namespace tqdeim
