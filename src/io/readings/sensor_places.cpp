#include "io/readings/sensor_places.hpp"

#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "core/space.hpp"
#include "io/lists/nearest.hpp"
#include "io/text/headings.hpp"

namespace tqdeim::io {
namespace {

/// Where each sensor stands among `count` places; -1 for one that is absent.
Extent find_sensors(const ReadingTarget& model, Index count,
                    const std::function<bool(Index place, Index sensor)>& same) {
  Extent found;
  for (const Index sensor : model.summary.sensors) {
    Index place = 0;
    while (place < count && !same(place, sensor)) ++place;
    found.push_back(place < count && std::ranges::count(found, place) == 0 ? place : -1);
  }
  return found;
}

/// By the names that both have, or without any by all their coordinates. Empty if they share none.
Extent find_by_labels(const Labels& given, const ReadingTarget& model, Index count, bool names) {
  const std::vector<PlaceLabel> known = place_labels(model.places());
  struct Pair {
    PlaceLabel own;
    const PlaceLabel* other;
    double slack;
  };
  std::vector<Pair> pairs;
  for (const PlaceLabel& label : place_labels(given)) {
    const PlaceLabel* other = counterpart(known, label);
    // The names of sensors are those of their places.
    for (const PlaceLabel& each : known)
      other =
          other == nullptr && names && is_among(label.name, " sensor name ") && !each.texts.empty()
              ? &each
              : other;
    if (other != nullptr && label.texts.empty() != names)
      pairs.push_back({label, other, other->slack()});
  }
  // So are the texts along a lone axis, whatever it is called.
  const auto named = std::ranges::find(known, "name", &PlaceLabel::name);
  for (const PlaceLabel& label : place_labels(given)) {
    if (pairs.empty() && names && given.grid.size() == 1 && label.name == given.grid[0].name &&
        !label.texts.empty() && named != known.end() && !named->texts.empty())
      pairs.push_back({label, &*named, 0});
  }
  if (pairs.empty()) return {};
  return find_sensors(model, count, [&](Index place, Index sensor) {
    return std::ranges::all_of(pairs, [&](const Pair& pair) {
      return names ? pair.own.text(place) == pair.other->text(sensor) ||
                         pair.own.text(place) == without_unit(pair.other->text(sensor))
                   : !(pair.own.distance(pair.own.number(place), pair.other->number(sensor)) >
                       pair.slack);
    });
  });
}

/// The numbers or numerals along a lone axis of places, or none.
std::vector<double> numbers_along(const Labels& labels) {
  for (const PlaceLabel& label :
       labels.grid.size() == 1 ? place_labels(labels) : std::vector<PlaceLabel>()) {
    if (label.name != labels.grid[0].name && label.name != "name") continue;
    std::vector<double> numbers(label.numbers.begin(), label.numbers.end());
    for (const std::string& text : label.texts) numbers.push_back(parse_number(text).value_or(NAN));
    return numbers;
  }
  return {};
}

}  // namespace

Extent places_of_sensors(const FileSource& source, const std::vector<double>& listed,
                         const ReadingTarget& model, std::vector<Message>& warnings) {
  const std::vector<Index>& sensors = model.summary.sensors;
  const Index count = source.shape().space / count_variables(source.labels());
  const auto absent_in = [](const Extent& found) { return std::ranges::count(found, -1); };
  Extent order = indices_below(std::ssize(sensors));
  const auto find_among = [&](const std::vector<double>& numbers) {
    return numbers.empty() ? Extent() : find_sensors(model, count, [&](Index place, Index sensor) {
      return numbers[place] == to_double(sensor);
    });
  };
  std::vector<double> along = numbers_along(source.labels());
  if (only_count(along) && !source.is_scattered()) along.clear();
  const Extent by_list = find_among(listed);
  const Extent by_axis =
      count == std::ssize(sensors) || source.is_scattered() ? find_among(along) : Extent();
  const Extent by_names = find_by_labels(source.labels(), model, count, true);
  const Extent by_coordinates = find_by_labels(source.labels(), model, count, false);
  // The stations of a long table are numbered as the model's own, if it has such numbers.
  const std::vector<double> numbered =
      source.is_scattered() ? numbers_along(model.places()) : std::vector<double>();
  const Extent by_station = numbered.empty() || along.empty()
                                ? Extent()
                                : find_sensors(model, count, [&](Index place, Index sensor) {
                                    return along[place] == numbered[sensor];
                                  });
  for (const Extent& found : {by_names, by_list, by_station, by_coordinates, by_axis}) {
    if (found.empty() || absent_in(found) > 0) continue;
    warn_of_moved_sensors(source.name(), source.labels(), found, model, warnings);
    if (count > std::ssize(sensors))
      warnings.emplace_back(fmt::format("{}: {} of no sensor skipped", source.name(),
                                        counted(count - std::ssize(sensors), "place")));
    return found;
  }
  const bool counting = std::ranges::equal(listed, order, {}, {}, to_double);
  for (const Extent& found : {by_names, by_list}) {
    if (found.empty() || (found == by_list ? counting : absent_in(found) == std::ssize(sensors)))
      continue;
    const Index absent = sensors[std::ranges::find(found, -1) - found.begin()];
    refuse_readings(source.name(),
                    fmt::format("its sensors are not those of the model: it lacks {}",
                                sensor_name(model.labels, absent)),
                    "sample the fields with this model, and give NaN for a sensor that has failed");
  }
  if (source.is_scattered()) {
    refuse_readings(source.name(),
                    "its stations are not the sensors of the model, which are " +
                        first_few(channel_headings(model)),
                    "give each sensor at least one row, with an empty value if it has failed");
  }
  if (!by_names.empty() || !by_list.empty() || !by_coordinates.empty() || !along.empty() ||
      !source.labels().auxiliary.empty())
    warnings.emplace_back(source.name() +
                          ": its labels do not match the sensors, so the model's order is assumed");
  return {};
}

Extent probes_of_sensors(const FileSource& source, const ReadingTarget& model,
                         std::vector<Message>& warnings) {
  const std::vector<PlaceLabel> given = place_labels(source.labels());
  std::vector<PlaceLabel> shared = locating_labels(model.places());
  std::erase_if(shared,
                [&](const PlaceLabel& label) { return counterpart(given, label) == nullptr; });
  if (shared.empty() && !model.labels.sites) {
    refuse_readings(source.name(), "the model has no coordinates to match its probes by",
                    "fit it to the cases themselves, or give the readings as a table");
  }
  // The entries of a grid's coordinates are spelt out for each place.
  const Index places = product(grid_extent(model.places().grid));
  Labels flat{{{places}}};
  for (const PlaceLabel& label : shared.empty() ? place_labels(model.places()) : shared) {
    if (label.numbers.empty() || counterpart(given, label) == nullptr) continue;
    std::vector<double>& numbers = flat.auxiliary.emplace_back(Coordinate{label.name, {0}}).numbers;
    for (Index place = 0; place < places; ++place) numbers.push_back(label.number(place));
  }
  if (flat.auxiliary.empty())
    refuse_readings(source.name(), "the model's sites have no x, y or z",
                    "give the readings as a table");
  const std::vector<PlaceLabel> known = place_labels(flat);
  const Nearest nearest(known);
  const std::vector<Index>& sensors = model.summary.sensors;
  Extent found(sensors.size(), -1);
  // A probe reads the cell that it lies in, and a site is where the probe itself is.
  std::vector<double> least(sensors.size(), model.labels.sites && places > 1 ? 0.25 : HUGE_VAL);
  for (Index probe = 0; probe < source.labels().grid[0].size; ++probe) {
    std::vector<double> point;
    for (const PlaceLabel& label : known) point.push_back(counterpart(given, label)->number(probe));
    const Nearest::Found near = nearest.find(point);
    const std::size_t i = std::ranges::find(sensors, near.entry) - sensors.begin();
    if (i < sensors.size() && (found[i] < 0 ? near.cells <= least[i] : near.cells < least[i]))
      std::tie(found[i], least[i]) = std::pair(probe, near.cells);
  }
  if (const auto absent = std::ranges::find(found, -1); absent != found.end()) {
    const Index sensor = sensors[absent - found.begin()];
    std::vector<std::string> where;
    for (const PlaceLabel& label : known)
      where.push_back(fmt::format("{} {:.6g}", label.name, label.number(sensor)));
    refuse_readings(
        source.name(),
        fmt::format("it has no probe at {} ({})", sensor_name(model.labels, sensor), join(where)),
        "set probeLocations to the coordinates that " + option("sensors_csv") + " writes");
  }
  warn_of_moved_sensors(source.name(), source.labels(), found, model, warnings);
  return found;
}

void warn_of_moved_sensors(const std::string& name, const Labels& given, const Extent& places,
                           const ReadingTarget& model, std::vector<Message>& warnings) {
  const std::vector<PlaceLabel> known = place_labels(model.places());
  for (const PlaceLabel& label : place_labels(given)) {
    const PlaceLabel* other = counterpart(known, label);
    if (other == nullptr || label.numbers.empty() ||
        is_among(label.name, " place sensor sensors station "))
      continue;
    const double slack = other->slack();
    for (std::size_t i = 0; i < places.size(); ++i) {
      const Index sensor = model.summary.sensors[i];
      if (!(other->distance(label.number(places[i]), other->number(sensor)) > slack)) continue;
      warnings.emplace_back(
          fmt::format("{}: {} has moved: its {} is {:.7g}, and {:.7g} in the model", name,
                      sensor_name(model.labels, sensor), label.name, label.number(places[i]),
                      other->number(sensor)));
      return;
    }
  }
}

}  // namespace tqdeim::io
