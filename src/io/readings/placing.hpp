#pragma once

#include "io/readings/sensor_columns.hpp"
#include "tqdeim/io/dataset.hpp"

/// Where the rows of a log stand in a model's samples.
namespace tqdeim::io {

struct Placing {
  Index samples = 0;
  Extent slots;  ///< of each row, as sample x times + time; -1 to leave it out
  Calendar calendar = Calendar::none;
  std::vector<double> dates{};  ///< of each slot, or none
  Extent origins{};             ///< of each row, for Readings::origins; or none
};

/// The rows as they come. Their number is that of whole samples.
Placing in_given_order(Index rows, Index times);

/// By the rows' dates, in any order. With a model that has a clock, each row goes to its nearest
/// step, and samples start where the model's do. Without, they start with the first row, and the
/// rows' own step counts. Samples without any row are left out.
Placing place_by_dates(const std::string& name, std::span<const double> dates, Calendar calendar,
                       const ReadingTarget& model, std::vector<Message>& warnings);

/// The steps from the first of some dates to the last: those of the model's clock if it has one,
/// and else their own.
Index steps_spanned(const std::string& name, std::span<const double> dates, Calendar calendar,
                    const ReadingTarget& model);

/// For dates that are known to be (sample, time): warns of another step or start than the model's.
void compare_clocks(const std::string& name, std::span<const double> dates, Calendar calendar,
                    const ReadingTarget& model, std::vector<Message>& warnings);

/// Readings of rows whose `values` are (row, channel), within `memory` bytes. Of rows in one slot,
/// the last that has a value counts, with a warning if they disagree. For a model that takes any
/// length, the samples end with their last row.
Readings assemble(const std::string& name, Placing placing, std::span<const double> values,
                  const ReadingTarget& model, Index memory);

/// Some samples of `readings`.
Readings picked_samples(const Readings& readings, std::span<const Range> samples,
                        const ReadingTarget& model);

/// Those that Inputs::samples names, or all.
Readings named_samples(const Readings& readings, const std::string& samples,
                       const ReadingTarget& model);

}  // namespace tqdeim::io
