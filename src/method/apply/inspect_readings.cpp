#include "method/apply/inspect_readings.hpp"

#include <cmath>

#include "core/calendar.hpp"
#include "core/failure.hpp"
#include "core/memory_rows.hpp"
#include "core/rounding.hpp"
#include "method/apply/trust_data.hpp"
#include "method/data/missing_codes.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim {
namespace {

/// Readings of one kind, with the earliest of them.
struct Cases {
  Index count = 0;
  Index step = unlimited;  ///< as sample x times + time
  Index channel = 0;
  double value = 0;

  void add(Index its_step, Index its_channel, double its_value) {
    if (its_step < step) *this = {count, its_step, its_channel, its_value};
    ++count;
  }
};

/// How far beyond its range in training a reading of each channel may lie: twice the width of that
/// range, or of the widest of its variable, since a quiet place can have a loud day. No test sample
/// of the data in docs/gaps.md comes that far, and Fahrenheit for Celsius does.
std::vector<double> margins_of(const ModelData& model) {
  const std::vector<double>& ranges = model.history.ranges;
  const Index each = std::ssize(model.summary.observed);
  const Index of_sensors = count_sensor_channels(model.summary);
  std::vector<double> margins(count_channels(model.summary));
  const std::vector<double> noise = channel_noise(model.summary);
  for (Index channel = 0; channel < std::ssize(ranges) / 2; ++channel) {
    const double width = ranges[2 * channel + 1] - ranges[2 * channel];
    const double rounding = 1e-6 * std::abs(ranges[2 * channel]);
    double& margin = margins[channel < of_sensors ? channel % each : channel];
    margin = std::max(margin, 2 * width + 6 * noise[channel] + rounding);
  }
  for (Index channel = each; channel < of_sensors; ++channel)
    margins[channel] = margins[channel % each];
  return margins;
}

bool is_far(const ModelData& model, std::span<const double> margins, Index channel, double value) {
  const std::vector<double>& ranges = model.history.ranges;
  if (ranges.empty() || !std::isfinite(value)) return false;
  const double beyond = std::max(ranges[2 * channel] - value, value - ranges[2 * channel + 1]);
  return beyond > 0 &&
         (beyond > margins[channel] || (is_missing_code(value) && (value < 0 || value >= 999)));
}

std::string far_warning(const ModelData& model, const std::string& where, const Cases& far) {
  const std::vector<double>& ranges = model.history.ranges;
  return fmt::format(
      "{} reads {:.6g}, far outside the range of {:.6g} to {:.6g} that it saw in training{}; check "
      "the unit, and leave missing readings empty",
      where, far.value, ranges[2 * far.channel], ranges[2 * far.channel + 1],
      far.count > 1 ? fmt::format(", as do {} more readings", far.count - 1) : "");
}

}  // namespace

std::vector<std::array<double, 2>> reading_limits(const ModelData& model) {
  const std::vector<double>& ranges = model.history.ranges;
  const std::vector<double> margins = margins_of(model);
  std::vector limits(margins.size(), std::array{-HUGE_VAL, HUGE_VAL});
  for (std::size_t c = 0; 2 * c < ranges.size(); ++c)
    limits[c] = {ranges[2 * c] - margins[c], ranges[2 * c + 1] + margins[c]};
  return limits;
}

std::optional<Message> rounding_warning(const ModelData& model, std::span<const double> readings) {
  if (!model.trust) return std::nullopt;
  const Witness& witness = model.trust->witness;
  const Range channels{0, count_channels(model.summary)};
  const Index of_sensors = count_sensor_channels(model.summary);
  // One sensor alone may read round numbers by chance, or at a boundary.
  Index coarse = 0;
  double step = 0;
  for (Index c = 0; c < of_sensors; ++c) {
    const double own = rounding_of(row_in(channels, readings, c));
    if (own <= witness.facts(Witness::coarsest, c * (model.summary.shape.complex ? 2 : 1)))
      continue;
    step = std::max(step, own);
    ++coarse;
  }
  if (2 * coarse < of_sensors) return std::nullopt;
  return fmt::format(
             "the readings are rounded to {:g}, which is too coarse for the model, so the field is "
             "worse than its validated error and interval say; fit it with ",
             step) +
         option("noise", fmt::format("{:.1g}", step / std::sqrt(12.0)));
}

std::map<std::string, Message> inspect_instant(const ModelData& model,
                                               std::span<const double> readings) {
  const std::vector<double> margins = margins_of(model);
  std::map<std::string, Message> warnings;
  for (Index channel = 0; channel < std::ssize(readings); ++channel) {
    if (std::isnan(readings[channel])) {
      warnings[fmt::format("gap {}", channel)] =
          channel_text(model, channel) +
          " has its first gap; gaps are filled from the other and the earlier readings";
    } else if (is_far(model, margins, channel, readings[channel])) {
      warnings[fmt::format("far {}", channel)] =
          far_warning(model, channel_text(model, channel), {1, 0, channel, readings[channel]});
    }
  }
  return warnings;
}

std::vector<Message> inspect_readings(const Model& model, std::span<const double> readings,
                                      std::span<const double> dates, Calendar calendar) {
  model.data().require_whole();
  return inspect_samples(model.data(), {model.summary(), readings}, dates, calendar);
}

std::vector<Message> inspect_samples(const ModelData& model, const ReadingsView& readings,
                                     std::span<const double> dates, Calendar calendar) {
  const Shape shape{.times = readings.times, .complex = model.summary.shape.complex};
  const Index tube = shape.doubles_per_tube();
  const Index parts = shape.complex ? 2 : 1;
  const Index samples = std::ssize(readings.values) / count_channels(model.summary) / tube;
  const std::vector<double>& ranges = model.history.ranges;
  const std::vector<double> margins = margins_of(model);
  Cases gaps;
  Cases far;
  for (Index i = 0; i < samples * count_channels(model.summary); ++i) {
    const Index channel = i / samples;
    const auto values = readings.values.subspan(i * tube, tube);
    Cases with_these = gaps;
    const Index length = readings.lengths.empty() ? shape.times : readings.lengths[i % samples];
    for (Index time = 0; time < length; ++time) {
      const Index step = i % samples * shape.times + time;
      const double value = values[time * parts];
      if (std::isnan(value + values[time * parts + parts - 1]))
        with_these.add(step, channel, value);
      if (is_far(model, margins, channel, value)) far.add(step, channel, value);
    }
    // A sensor that reads nothing in a sample has failed, and has a warning of its own.
    if (with_these.count - gaps.count < length) gaps = with_these;
  }

  const auto where = [&](const Cases& cases) {
    const bool dated = std::ssize(dates) == samples * shape.times && calendar != Calendar::none;
    return channel_text(model, cases.channel) +
           (dated ? " on " + time_text(dates[cases.step], calendar)
                  : fmt::format(" in sample {} at time {}", cases.step / shape.times,
                                cases.step % shape.times));
  };
  std::vector<Message> warnings;
  if (gaps.count > 0) {
    warnings.emplace_back(fmt::format(
        "the readings have {}, the first of {}; {}", counted(gaps.count, "gap"), where(gaps),
        !ranges.empty() ? "gaps are filled from the other readings"
                        : "a model of format 1 fills gaps only by straight lines, so fit "
                          "it again to fill them better"));
  }
  if (far.count > 0) warnings.emplace_back(far_warning(model, where(far), far));
  if (const auto rounded = rounding_warning(model, readings.values)) warnings.push_back(*rounded);
  return warnings;
}

}  // namespace tqdeim
