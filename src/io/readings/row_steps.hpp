#pragma once

#include "io/readings/log.hpp"
#include "io/readings/sensor_columns.hpp"
#include "tqdeim/io/dataset.hpp"

/// Where the rows of a log stand in a model's samples.
namespace tqdeim::io {

/// The rows as they come. Their number is that of whole samples.
RowSteps in_given_order(Index rows, Index times);

/// By the rows' dates, in any order. With a model that has a clock, each row goes to its nearest
/// step, and samples start where the model's do. Without, they start with the first row, and the
/// rows' own step counts. Samples without any row are left out.
RowSteps place_by_dates(const std::string& name, std::span<const double> dates, Calendar calendar,
                        const ReadingTarget& model, std::vector<Message>& warnings);

/// The steps from the first of some dates to the last: those of the model's clock if it has one,
/// and else their own.
Index steps_spanned(const std::string& name, std::span<const double> dates, Calendar calendar,
                    const ReadingTarget& model);

/// For dates that are known to be (sample, time): warns of another step or start than the model's.
void compare_clocks(const std::string& name, std::span<const double> dates, Calendar calendar,
                    const ReadingTarget& model, std::vector<Message>& warnings);

/// The step of a clock that is nearest to a time, and how far off that is in steps.
std::pair<Index, double> nearest_step(const Clock& clock, double time);

}  // namespace tqdeim::io
