#include "io/dataset/series_files.hpp"

#include <cmath>

#include "core/dates.hpp"
#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/resampling.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/dataset/series_rows.hpp"
#include "io/dataset/timeline.hpp"

namespace tqdeim::io {
namespace {

/// Patterns sort digits as whole numbers, so 0.01 comes before 0.005.
bool has_larger_fraction(const std::string& first, const std::string& second) {
  const auto [own, other] = std::ranges::mismatch(first, second);
  const std::string_view common(first.begin(), own);
  const std::size_t point = common.find_last_not_of("0123456789");
  return own != first.end() && other != second.end() && '9' >= *own && *own > *other &&
         *other >= '0' && point != std::string::npos && common[point] == '.';
}

/// Brings the rows of a file onto the steps of a frame.
class SeriesPlacer {
 public:
  SeriesPlacer(const SeriesRows& rows, const SeriesFrame& frame, Doubts& doubts)
      : rows_(rows), frame_(frame), doubts_(doubts) {}

  /// The rows of each of all samples; or one list, which all share.
  [[nodiscard]] std::vector<Extent> rows_by_sample() const {
    if (rows_.keys.empty() || (rows_.when.calendar != Calendar::none && is_timed()))
      return {indices_below(rows_.rows())};
    std::map<std::string, Extent, bool (*)(std::string_view, std::string_view)> groups(
        naturally_before);
    for (Index row = 0; row < rows_.rows(); ++row) groups[rows_.keys[row]].push_back(row);
    std::vector<Extent> all;
    fs::path nameless;
    for (const fs::path& file : rows_.named ? frame_.files : std::vector<fs::path>()) {
      const auto like = [&](const auto& group) { return likeness(file, group.first); };
      const auto best = std::ranges::max_element(groups, {}, like);
      if (like(*best) > 0 && std::ranges::count(groups, like(*best), like) == 1) {
        all.push_back(best->second);
      } else {
        nameless = file;
      }
    }
    if (std::ssize(all) == frame_.all_samples && distinct(all).size() == all.size()) return all;
    if (!all.empty() && !nameless.empty())
      refuse(rows_.name, "it names some of the inputs, but not " + nameless.string(),
             "give a row to each, under the name of its file or folder");
    if (std::ssize(groups) != frame_.all_samples)
      refuse(rows_.name,
             fmt::format("it has {}, and {} has {}", counted(std::ssize(groups), "sample"),
                         frame_.name, frame_.all_samples),
             "give rows for each sample of the inputs");
    all.clear();
    for (auto& [key, rows] : groups) all.push_back(std::move(rows));
    if (!rows_.named) return all;
    std::ranges::sort(all);
    if (frame_.all_samples > 1)
      doubts_.add("series",
                  fmt::format("{}: its names are not those of the inputs, so '{}' is "
                              "taken for {}, and so on in order",
                              rows_.name, rows_.keys[0],
                              frame_.files.empty() ? "sample 0" : frame_.files[0].string()));
    return all;
  }

  /// `own` are the rows of the sample if it has any of its own, and else all.
  void put(Index sample, const Extent& own, bool shared, std::vector<Series>& all) const {
    const Index count = std::ssize(own);
    if (is_timed() && (count > 1 || shared)) {
      put_by_time(sample, own, all);
      return;
    }
    const bool by_sample = shared && count == frame_.all_samples;
    const bool by_step = shared && count == frame_.all_steps && !frame_.origins.empty();
    if (shared ? (by_sample == (count == frame_.times) && !by_step)
               : count != 1 && count > frame_.times)
      refuse_count(count, by_sample);
    if (by_step && !by_sample && frame_.reordered)
      refuse(rows_.name,
             "it has no times, and the steps of " + frame_.name + " were sorted by theirs",
             "add a column with the times");
    if (by_sample && sample == 0) doubt_the_order();
    if (!shared && count != 1 && !has_steps_for(sample, count)) refuse_count(count, false);
    for (Index step = 0; step < frame_.times; ++step) {
      const Index at = sample * frame_.times + step;
      const Index row = by_step      ? frame_.origins[at]
                        : by_sample  ? frame_.numbers[sample]
                        : count == 1 ? 0
                                     : step;
      for (std::size_t i = 0; row >= 0 && row < count && i < all.size(); ++i)
        all[i].values[at] = rows_.columns[i].values[own[row]];
    }
  }

 private:
  void doubt_the_order() const {
    const auto found = std::ranges::adjacent_find(frame_.files, has_larger_fraction);
    if (found == frame_.files.end()) return;
    doubts_.add("series",
                fmt::format("{}: its rows go to the inputs in order, where {} comes before "
                            "{}; to be sure, add a column with their names",
                            rows_.name, found[0].string(), found[1].string()));
  }

  [[nodiscard]] bool is_timed() const {
    const Calendar own = rows_.when.calendar;
    const Calendar other = frame_.when.calendar;
    if (rows_.when.values.empty() || frame_.when.values.empty()) return false;
    if (same_calendar(own, other)) return true;
    if (own == Calendar::none || other == Calendar::none) return false;
    refuse(rows_.name, "its calendar is not that of " + frame_.name, "give both the same");
  }

  [[nodiscard]] bool has_steps_for(Index sample, Index count) const {
    return count == frame_.times ||
           (!frame_.origins.empty() && frame_.origins[sample * frame_.times + count] < 0);
  }

  [[noreturn]] void refuse_count(Index count, bool ambiguous) const {
    refuse(rows_.name,
           ambiguous ? "it is ambiguous whether its rows are samples or time steps"
                     : fmt::format("it has {}, and {} has {} of {}", counted(count, "row"),
                                   frame_.name, counted(frame_.all_samples, "sample"),
                                   counted(frame_.times, "time step")),
           ambiguous
               ? "add a column 'sample' or 'time'"
               : "give a row for each sample or for each step, or times like those of the data");
  }

  void put_by_time(Index sample, Extent own, std::vector<Series>& all) const {
    const double unit = seconds_in(rows_.when.units) > 0 && seconds_in(frame_.when.units) > 0
                            ? seconds_in(rows_.when.units) / seconds_in(frame_.when.units)
                            : 1;
    const auto time_at = [&](Index row) { return unit * rows_.when.values[row]; };
    const auto targets =
        std::span(frame_.when.values)
            .subspan(sample * frame_.times % std::ssize(frame_.when.values), frame_.times);
    if (!std::ranges::is_sorted(own, {}, time_at)) std::ranges::stable_sort(own, {}, time_at);
    if (std::ranges::adjacent_find(own, {}, time_at) != own.end())
      refuse(rows_.name, "a time stands in it twice",
             "keep one row for each time, or say in a column 'sample' whose it is");
    double step = HUGE_VAL;
    for (std::size_t i = 1; i < targets.size(); ++i)
      step = std::min(step, targets[i] - targets[i - 1]);
    if (!(step > 0))
      refuse(frame_.name, "its times do not rise, so " + rows_.name + " cannot go by them",
             "put its steps in order");
    if (targets.size() == 1) step = own.size() > 1 ? time_at(own[1]) - time_at(own[0]) : 1;
    // Of a long file, only the rows around the sample are looked at.
    const auto begin = std::ranges::lower_bound(own, targets.front(), {}, time_at) - own.begin();
    const auto end = std::ranges::upper_bound(own, targets.back(), {}, time_at) - own.begin();
    const Range near = tqdeim::overlap({begin - 3, end + 3}, {0, std::ssize(own)});
    const auto rows = std::span(own).subspan(near.begin, near.size());
    std::vector<double> times;
    for (const Index row : rows) times.push_back(time_at(row));
    for (std::size_t i = 0; i < all.size(); ++i) {
      std::vector<double> values;
      for (const Index row : rows) values.push_back(rows_.columns[i].values[row]);
      const auto result = std::span(all[i].values).subspan(sample * frame_.times, frame_.times);
      resample(times, values, targets, step, result);
      // The value of a day holds all that day.
      for (Index j = 0; rows_.whole_days && step < day && j < frame_.times; ++j) {
        const Index row = std::ranges::upper_bound(times, targets[j]) - times.begin() - 1;
        result[j] = row >= 0 && targets[j] - times[row] < day ? values[row] : NAN;
      }
    }
  }

  const SeriesRows& rows_;
  const SeriesFrame& frame_;
  Doubts& doubts_;
};

std::vector<Series> without_values(const SeriesRows& rows, const SeriesFrame& frame) {
  std::vector<Series> all;
  for (const Series& each : rows.columns)
    all.push_back({each.what, std::vector<double>(frame.samples * frame.times, NAN)});
  return all;
}

/// Of each of all samples. A shell sorts run10 before run2, and a pattern does not.
Extent positions_in_a_pattern(const SeriesFrame& frame) {
  Extent order = indices_below(frame.all_samples);
  if (frame.files.empty()) return order;
  std::ranges::stable_sort(order, naturally_before,
                           [&](Index i) { return std::string_view(frame.files[i].native()); });
  Extent positions(order.size());
  for (Index i = 0; i < std::ssize(order); ++i) positions[order[i]] = i;
  return positions;
}

std::vector<InputName> series_names(const std::string& text, const Inputs& inputs) {
  std::vector<InputName> names;
  for (const std::string& each : expand_patterns({.names = {text}, .memory = inputs.memory}))
    names.push_back(InputName::of(each, inputs.memory));
  return names;
}

}  // namespace

std::vector<Series> read_series(const std::string& text, const SeriesFrame& frame,
                                const Inputs& inputs, std::span<const Series> usual,
                                Doubts& doubts) {
  const std::vector<InputName> names = series_names(text, inputs);
  if (names.size() == 1) {
    const SeriesRows rows = series_rows(names[0], frame, inputs, usual, doubts);
    const SeriesPlacer placer(rows, frame, doubts);
    const std::vector<Extent> own = placer.rows_by_sample();
    std::vector<Series> all = without_values(rows, frame);
    for (Index sample = 0; sample < frame.samples; ++sample)
      placer.put(sample, own[own.size() == 1 ? 0 : frame.numbers[sample]], own.size() == 1, all);
    return all;
  }
  if (std::ssize(names) != frame.all_samples)
    refuse(text,
           fmt::format("it is {}, and {} has {}", counted(std::ssize(names), "file"), frame.name,
                       counted(frame.all_samples, "sample")),
           "give one file for each sample, or one for all");
  SeriesFrame alone = frame;
  alone.all_samples = 1;
  alone.files = {};
  const Extent positions = positions_in_a_pattern(frame);
  std::vector<Series> all;
  for (Index sample = 0; sample < frame.samples; ++sample) {
    const SeriesRows rows =
        series_rows(names[positions[frame.numbers[sample]]], alone, inputs, usual, doubts);
    if (sample == 0) all = without_values(rows, frame);
    if (names_of(rows.columns) != names_of(all))
      refuse(rows.name,
             fmt::format("it has {} in place of {}", join(names_of(rows.columns)),
                         join(names_of(all))),
             "name the same series in every file, as in FILE:A,B");
    SeriesPlacer(rows, frame, doubts).put(sample, indices_below(rows.rows()), false, all);
  }
  return all;
}

std::vector<fs::path> files_of_series(const std::string& text, const Inputs& inputs) {
  std::vector<fs::path> files;
  for (const InputName& name : text.empty() ? std::vector<InputName>() : series_names(text, inputs))
    append(files, files_behind(name.file, nullptr, inputs.memory));
  return files;
}

}  // namespace tqdeim::io
