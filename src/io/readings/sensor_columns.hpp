#pragma once

#include <algorithm>
#include <optional>

#include "core/clock.hpp"
#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "method/data/channels.hpp"

/// Which column of a table belongs to which sensor.
namespace tqdeim::io {

/// What readings are matched to.
struct ReadingTarget {
  const ModelSummary& summary;
  const Labels& labels;
  Index length = 0;  ///< of the samples, where it is not the model's

  [[nodiscard]] Index times() const { return length > 0 ? length : summary.shape.times; }
  [[nodiscard]] Index channels() const { return count_channels(summary); }
  [[nodiscard]] Index sensor_channels() const { return count_sensor_channels(summary); }
  /// Those whose places the sensors stand at.
  [[nodiscard]] const Labels& places() const { return labels_of_sensors(labels); }
  [[nodiscard]] bool takes_any_length() const { return summary.recall.has_value(); }
  /// Whether readings are cut into its samples. The shape of a field of best must not depend on
  /// which candidate has won.
  [[nodiscard]] bool has_period() const {
    return !summary.recall || summary.recall->period > 0 ||
           (summary.method == Method::best && shows_a_period(summary.shape) &&
            !summary.unequal_runs);
  }
  /// Whether dates can be placed on its steps.
  [[nodiscard]] bool has_clock() const {
    return labels.clock.calendar != Calendar::none && has_steps(labels.clock);
  }
  /// The names of the variables that a sensor reads.
  [[nodiscard]] std::vector<std::string> observed_names() const;
};

/// A model that takes any length, for samples of so many steps.
struct ResizedTarget {
  const ModelSummary& summary;
  Labels labels;
  Index length;

  ResizedTarget(const ReadingTarget& model, Index times)
      : summary(model.summary),
        labels(times == model.times() ? model.labels : labels_for_any_length(model.labels)),
        length(times) {}
  operator ReadingTarget() const { return {summary, labels, length}; }
};

[[noreturn]] inline void refuse_readings(const Message& name, const Message& cause,
                                         const Message& remedy) {
  throw Error(Error::Code::bad_readings, name, cause, remedy);
}

/// Whether numbers go 0, 1, 2 or 1, 2, 3, and so count the sensors rather than name their places.
template <class Number>
bool only_count(const std::vector<Number>& numbers) {
  return !numbers.empty() && (numbers[0] == 0 || numbers[0] == 1) &&
         std::ranges::adjacent_find(numbers, [](Number a, Number b) { return b != a + 1; }) ==
             numbers.end();
}

/// For each channel its place, by name where the sensors have names of their own and else by
/// number, and with several variables as PLACE:VARIABLE. A known input has its name.
std::vector<std::string> channel_headings(const ReadingTarget& model);

/// Whether some headings name every channel, by the places' names, numbers or coordinates.
bool names_every_channel(std::span<const std::string> headings, const ReadingTarget& model);

/// The column of each channel, for headings that name every one. Refuses those that can be read in
/// two ways, and warns of units that are not the model's.
Extent columns_by_name(const std::string& name, std::span<const std::string> headings,
                       const ReadingTarget& model, std::vector<Message>& warnings);

/// The column of each channel that some heading names, and -1 for the others.
Extent columns_named(std::span<const std::string> headings, const ReadingTarget& model);

/// For headings that do not name every channel: refuses those that speak against the model's order,
/// and else warns that it is assumed.
void check_unnamed_columns(const std::string& name, std::span<const std::string> headings,
                           const ReadingTarget& model, std::vector<Message>& warnings);

}  // namespace tqdeim::io
