#include "io/readings/sensor_columns.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/lists.hpp"
#include "core/places.hpp"
#include "io/text/cells.hpp"
#include "io/text/headings.hpp"

namespace tqdeim::io {
namespace {

/// "Harbour:p (Pa)" in its parts.
struct Heading {
  std::string whole;  ///< for a name that has brackets of its own
  std::string place;
  std::string units;
  Index channel = -1;  ///< of a sensor; -1 for a variable that none reads

  Heading(const std::string& text, const std::vector<std::string>& observed)
      : whole(comparable_name(text)), place(whole) {
    if (const auto open = text.find_last_of("([");
        open != std::string::npos && open > 0 && (text.ends_with(')') || text.ends_with(']'))) {
      units = text.substr(open + 1, text.size() - open - 2);
      place = comparable_name(text.substr(0, open));
    }
    if (observed.size() == 1) channel = 0;
    for (Index i = 0; i < std::ssize(observed); ++i) {
      const std::string suffix = ":" + comparable_name(observed[i]);
      if (!place.ends_with(suffix)) continue;
      place = std::string(trim(place.substr(0, place.size() - suffix.size())));
      whole = place;
      channel = i;
      return;
    }
  }

  /// What stands before the first digit.
  [[nodiscard]] std::string prefix() const {
    return place.substr(0, place.find_first_of("0123456789"));
  }
  /// That of "17" or "place 17", or -1.
  [[nodiscard]] Index number() const {
    return parse_whole(place.substr(prefix().size())).value_or(-1);
  }
};

/// The columns that one way of reading the headings finds.
struct ColumnMatch {
  Extent columns;    ///< of each channel, or -1
  Index twice = -1;  ///< a second column for some channel

  [[nodiscard]] Index found() const {
    return std::ssize(columns) - std::ranges::count(columns, -1);
  }
  [[nodiscard]] bool complete() const { return !columns.empty() && found() == std::ssize(columns); }
};

class ColumnMatcher {
 public:
  ColumnMatcher(std::span<const std::string> texts, const ReadingTarget& model)
      : model_(model), labels_(place_labels(model.places())) {
    const std::vector<std::string> observed = model.observed_names();
    for (const std::string& text : texts) headings.emplace_back(text, observed);
    known_.columns.assign(model.channels(), -1);
    for (Index i = 0; i < model.summary.known * std::ssize(texts); ++i) {
      const Index column = i / model.summary.known;
      Heading& heading = headings[column];
      if (comparable_name(without_unit(texts[column])) !=
          comparable_name(model.labels.known[i % model.summary.known].what.name))
        continue;
      Index& taken = known_.columns[model.sensor_channels() + i % model.summary.known];
      (taken < 0 ? taken : known_.twice) = column;
      heading.place = heading.whole = "";
      heading.channel = -1;
    }
  }

  /// Only the known inputs, which every other way includes.
  [[nodiscard]] const ColumnMatch& of_known() const { return known_; }

  std::vector<Heading> headings;

  /// A record's names keep their units, which a log may spell in another way, or lack.
  [[nodiscard]] ColumnMatch by_names() const {
    return best_of(labels_, [&](const PlaceLabel& label) {
      if (label.texts.empty() || !tells_sensors_apart(label)) return ColumnMatch();
      return best_of(std::array{false, true}, [&](bool bare) {
        return match([&](const Heading& heading, Index place) {
          const std::string name =
              comparable_name(bare ? without_unit(label.text(place)) : label.text(place));
          return !name.empty() && (heading.whole == name || heading.place == name);
        });
      });
    });
  }

  /// By the numbers of stations, or the positions along a line.
  [[nodiscard]] ColumnMatch by_coordinates() const {
    return best_of(labels_, [&](const PlaceLabel& label) {
      const bool identifies = label.name == axis_name(model_.places().grid, 0) ||
                              lower_case(label.name).ends_with("id");
      if (label.numbers.empty() || model_.places().grid.size() > 1 || !identifies ||
          !tells_sensors_apart(label))
        return ColumnMatch();
      return match([&, slack = label.slack()](const Heading& heading, Index place) {
        return std::abs(parse_number(heading.place).value_or(NAN) - label.number(place)) <= slack;
      });
    });
  }

  /// Beside other numbered columns, only bare numbers and "place 17" stand for places: T3 among T1
  /// to T9 is no place.
  [[nodiscard]] ColumnMatch by_numbers() const {
    std::set<std::string> prefixes;
    for (const Heading& heading : headings) prefixes.insert(heading.prefix());
    ColumnMatch best = best_of(prefixes, [&](const std::string& prefix) {
      const Extent numbers = numbers_after(prefix);
      const bool all = std::ssize(numbers) <= model_.sensor_channels();
      if ((!all && !prefix.empty() && !prefix.starts_with("place")) ||
          (prefix.starts_with('s') && only_count(numbers)))
        return ColumnMatch();
      return match([&](const Heading& heading, Index place) {
        return heading.prefix() == prefix && heading.number() == place;
      });
    });
    const Extent numbers = numbers_after(std::nullopt);
    if (best.complete() || std::ssize(numbers) != model_.sensor_channels() || only_count(numbers))
      return best;
    return match([&](const Heading& heading, Index place) { return heading.number() == place; });
  }

  /// Of the headings that have one, and this prefix if it is given.
  [[nodiscard]] Extent numbers_after(const std::optional<std::string>& prefix) const {
    Extent numbers;
    for (const Heading& heading : headings) {
      if (heading.number() >= 0 && heading.prefix() == prefix.value_or(heading.prefix()))
        numbers.push_back(heading.number());
    }
    return numbers;
  }

 private:
  static ColumnMatch best_of(const auto& ways, const auto& try_one) {
    ColumnMatch best;
    for (const auto& way : ways) {
      if (ColumnMatch each = try_one(way); each.found() > best.found()) best = std::move(each);
    }
    return best;
  }

  [[nodiscard]] bool tells_sensors_apart(const PlaceLabel& label) const {
    std::set<std::string> texts;
    for (const Index place : model_.summary.sensors)
      texts.insert(comparable_name(label.text(place)));
    return texts.size() == model_.summary.sensors.size();
  }

  [[nodiscard]] ColumnMatch match(const auto& means) const {
    const std::vector<Index>& sensors = model_.summary.sensors;
    ColumnMatch result = known_;
    for (Index column = 0; column < std::ssize(headings); ++column) {
      const Heading& heading = headings[column];
      for (Index sensor = 0; heading.channel >= 0 && sensor < std::ssize(sensors); ++sensor) {
        if (!means(heading, sensors[sensor])) continue;
        Index& taken =
            result.columns[sensor * std::ssize(model_.summary.observed) + heading.channel];
        (taken < 0 ? taken : result.twice) = column;
      }
    }
    return result;
  }

  const ReadingTarget& model_;
  std::vector<PlaceLabel> labels_;
  ColumnMatch known_;
};

/// Between headings that fit both as the numbers of places and as their coordinates.
ColumnMatch numbers_or_coordinates(const std::string& name, const ColumnMatcher& matcher,
                                   const ReadingTarget& model, std::vector<Message>& warnings) {
  ColumnMatch numbers = matcher.by_numbers();
  ColumnMatch coordinates = matcher.by_coordinates();
  const Extent bare = matcher.numbers_after("");
  if (!numbers.complete()) return coordinates;
  if (numbers.columns == coordinates.columns) return numbers;
  if (std::ssize(bare) <= model.sensor_channels()) {
    if (coordinates.complete()) {
      warnings.emplace_back(fmt::format(
          "{}: the numbers above its columns are taken as places, though as the numbers of "
          "stations they would name other columns; a heading such as 'place {}' leaves no doubt",
          name, model.summary.sensors[0]));
    }
    return numbers;
  }
  if (coordinates.complete() && std::ranges::max(bare) >= count_places(model.summary))
    return coordinates;
  if (!coordinates.complete() && !(only_count(bare) && bare[0] == 1)) return numbers;
  refuse_readings(
      name, "it is ambiguous whether the numbers above its columns are places, which count from 0",
      "keep only the sensors' columns, or head them as 'place " +
          std::to_string(model.summary.sensors[0]) + "'");
}

}  // namespace

std::vector<std::string> ReadingTarget::observed_names() const {
  const std::vector<std::string> all = variable_names(labels);
  std::vector<std::string> names;
  for (const Index variable : summary.observed) names.push_back(all[variable]);
  return names;
}

std::vector<std::string> channel_headings(const ReadingTarget& model) {
  const auto headed = [&](const auto& text_of) {
    std::vector<std::string> headings;
    for (const Index place : model.summary.sensors) {
      for (const std::string& variable : model.observed_names())
        headings.push_back(text_of(place) + (model.summary.variables > 1 ? ":" + variable : ""));
    }
    append(headings, names_of(std::span(model.labels.known).first(model.summary.known)));
    return headings;
  };
  // Names serve only if they are sure to be read back as these sensors.
  const auto is_doubtful = [](const std::string& heading) {
    return is_among(heading, " sample time ") || heading.find_first_of("\n\r") != std::string::npos;
  };
  for (const PlaceLabel& label : place_labels(model.places())) {
    if (label.texts.empty()) continue;
    std::vector<std::string> named = headed([&](Index place) { return label.text(place); });
    const ColumnMatch match = ColumnMatcher(named, model).by_names();
    if (match.complete() && match.twice < 0 && std::ranges::is_sorted(match.columns) &&
        std::ranges::none_of(named, is_doubtful))
      return named;
  }
  const std::vector<std::string> bare = headed([](Index place) { return std::to_string(place); });
  const ColumnMatch as_stations = ColumnMatcher(bare, model).by_coordinates();
  const bool doubtful = as_stations.complete() && !std::ranges::is_sorted(as_stations.columns);
  return headed([&](Index place) { return fmt::format("{}{}", doubtful ? "place " : "", place); });
}

bool names_every_channel(std::span<const std::string> headings, const ReadingTarget& model) {
  if (std::ssize(headings) < model.channels()) return false;
  const ColumnMatcher matcher(headings, model);
  return matcher.by_names().complete() || matcher.by_numbers().complete() ||
         matcher.by_coordinates().complete();
}

Extent columns_by_name(const std::string& name, std::span<const std::string> headings,
                       const ReadingTarget& model, std::vector<Message>& warnings) {
  const ColumnMatcher matcher(headings, model);
  ColumnMatch match = matcher.by_names();
  if (!match.complete()) match = numbers_or_coordinates(name, matcher, model, warnings);
  if (match.twice >= 0)
    refuse_readings(name,
                    fmt::format("'{}' is a second column for one sensor", headings[match.twice]),
                    "keep one of them");
  for (Index i = 0; i < model.summary.known; ++i) {
    const Index column = match.columns[model.sensor_channels() + i];
    const std::string& known = model.labels.known[i].what.units;
    if (!same_units(matcher.headings[column].units, known))
      warnings.emplace_back(
          fmt::format("{}: the column '{}' is not in the model's {}; nothing is converted", name,
                      headings[column], known));
  }
  for (Index channel = 0; channel < model.sensor_channels() && !model.labels.variables.empty();
       ++channel) {
    const Heading& heading = matcher.headings[match.columns[channel]];
    const Quantity& quantity = model.labels.variables[model.summary.observed[heading.channel]];
    const bool part_of_name =
        std::ranges::any_of(model.places().auxiliary, [&](const Coordinate& each) {
          return std::ranges::count(each.texts, headings[match.columns[channel]]) > 0;
        });
    std::string known = quantity.units;
    // Where the places of a record differ in their units, each has its own in its name.
    for (const PlaceLabel& label :
         known.empty() ? place_labels(model.places()) : std::vector<PlaceLabel>()) {
      const std::string own =
          label.text(model.summary.sensors[channel / std::ssize(model.summary.observed)]);
      if (without_unit(own) != own) known = name_and_unit(own).second;
    }
    if (part_of_name || same_units(heading.units, known)) continue;
    warnings.emplace_back(
        fmt::format("{}: the column '{}' is in {}, and the model in {}; nothing is converted", name,
                    headings[match.columns[channel]], heading.units, known));
    break;
  }
  return match.columns;
}

Extent columns_named(std::span<const std::string> headings, const ReadingTarget& model) {
  const ColumnMatcher matcher(headings, model);
  for (const ColumnMatch& match :
       {matcher.by_names(), matcher.by_numbers(), matcher.by_coordinates()}) {
    if (match.found() > matcher.of_known().found() && match.twice < 0) return match.columns;
  }
  return matcher.of_known().columns;
}

void check_unnamed_columns(const std::string& name, std::span<const std::string> headings,
                           const ReadingTarget& model, std::vector<Message>& warnings) {
  if (headings.empty()) return;
  const ColumnMatcher matcher(headings, model);
  const std::vector<Index>& sensors = model.summary.sensors;
  const std::vector<std::string> wanted = channel_headings(model);
  const Extent numbers = matcher.numbers_after(std::nullopt);
  Extent sorted = numbers;
  std::ranges::sort(sorted);
  const bool as_many = std::ssize(headings) == model.channels();
  const bool counting = numbers.size() == headings.size() && only_count(numbers);
  const auto named = std::ranges::count_if(
      numbers, [&](Index number) { return std::ranges::count(sensors, number) > 0; });
  // A number or two can be a place by chance, as a depth can.
  const bool by_numbers = !counting && (2 * named >= model.channels() || (named > 0 && !as_many) ||
                                        (numbers.size() == headings.size() && only_count(sorted)));
  ColumnMatch partial = matcher.by_names();
  if (partial.found() == 0 && !counting && 2 * matcher.by_coordinates().found() >= model.channels())
    partial = matcher.by_coordinates();
  const bool of_other_variables =
      model.summary.variables > 1 &&
      std::ranges::any_of(variable_names(model.labels), [&](const std::string& variable) {
        return headings[0].ends_with(":" + variable);
      });
  if (matcher.of_known().found() < model.summary.known) {
    const Extent& columns = matcher.of_known().columns;
    const auto absent = std::find(columns.begin() + model.sensor_channels(), columns.end(), -1);
    refuse_readings(
        name,
        fmt::format("it has no column for the known input '{}'", wanted[absent - columns.begin()]),
        "add one, or name a file that has it with " + option("known", "FILE"));
  }
  if (partial.found() > 0 || by_numbers || of_other_variables || model.summary.known > 0) {
    if (partial.found() <= model.summary.known) partial = matcher.by_numbers();
    const auto absent =
        partial.found() == 0 ? 0 : std::ranges::find(partial.columns, -1) - partial.columns.begin();
    // These headings can name every channel where the whole header does not.
    const std::string lack =
        partial.complete() ? "" : fmt::format("it has no column for '{}': ", wanted[absent]);
    refuse_readings(
        name,
        fmt::format("{}it labels its readings {}, and the model's sensors are at the places {}",
                    lack, first_few(headings), first_few(wanted)),
        "label each with its place, with an empty column for a sensor that has failed; "
        "or leave the labels out and keep the model's order");
  }
  if (!as_many) return;
  warnings.emplace_back(
      fmt::format("{}: its labels {} name no sensor, so the model's order is assumed: {}", name,
                  first_few(headings), first_few(wanted)));
}

}  // namespace tqdeim::io
