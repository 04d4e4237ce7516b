#include "core/place_order.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "core/lists.hpp"
#include "core/places.hpp"

namespace tqdeim {
namespace {

/// A number for each entry of a label, the same for those that agree; the given ones come first.
Extent classes_of(const PlaceLabel& given, const PlaceLabel& expected) {
  Extent classes;
  std::map<std::string_view, Index> names;
  for (const PlaceLabel* label : {&given, &expected}) {
    for (const std::string& name : label->texts)
      classes.push_back(names.emplace(name, std::ssize(names)).first->second);
  }
  if (!classes.empty()) return classes;
  const double slack = expected.slack();
  const bool round = expected.is_longitude();
  std::vector<std::pair<double, Index>> sorted;
  for (const PlaceLabel* label : {&given, &expected}) {
    for (const double number : label->numbers)
      sorted.emplace_back(std::isnan(number) ? HUGE_VAL
                          : round            ? number - 360 * std::floor((number + slack) / 360)
                                             : number,
                          std::ssize(sorted));
  }
  std::ranges::sort(sorted);
  classes.resize(sorted.size());
  Index current = 0;
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    if (i > 0 && sorted[i].first - sorted[i - 1].first > slack) ++current;
    classes[sorted[i].second] = current;
  }
  return classes;
}

bool agree(const PlaceLabel& given, const PlaceLabel& expected) {
  return std::ranges::equal(given.texts, expected.texts) &&
         std::ranges::equal(given.numbers, expected.numbers,
                            [&, slack = expected.slack()](double a, double b) {
                              return !(expected.distance(a, b) > slack);
                            });
}

using LabelPairs = std::vector<std::pair<const PlaceLabel*, const PlaceLabel*>>;

/// For each expected entry the given one; nothing unless the labels pair them all off.
Extent paired_off(const LabelPairs& pairs, Index size) {
  std::vector<Extent> classes;
  for (const auto& [given, expected] : pairs) classes.push_back(classes_of(*given, *expected));
  const auto before = [&](Index a, Index b) {
    for (const Extent& each : classes) {
      if (each[a] != each[b]) return each[a] < each[b];
    }
    return false;
  };
  Extent all = indices_below(2 * size);
  std::ranges::stable_sort(all, before);
  Extent order(size);
  for (Index i = 0; i < 2 * size; i += 2) {
    if (all[i] >= size || all[i + 1] < size || before(all[i], all[i + 1])) return {};
    order[all[i + 1] - size] = all[i];
  }
  return order;
}

PlaceOrder order_along(const Labels& given, const Labels& expected, Index axis) {
  const std::vector<PlaceLabel> own = place_labels(given);
  const std::vector<PlaceLabel> known = place_labels(expected);
  LabelPairs numbers;
  for (const PlaceLabel& label : own) {
    const PlaceLabel* other = counterpart(known, label);
    // Names are called 'name' in a table, and after their axis in other files.
    for (const PlaceLabel& each : known)
      other = other == nullptr && !label.texts.empty() && !each.texts.empty() ? &each : other;
    if (other == nullptr || label.axes != Extent{axis} || other->axes != label.axes) continue;
    if (label.texts.empty()) {
      numbers.emplace_back(&label, other);
    } else if (Extent order = paired_off({{&label, other}}, given.grid[axis].size);
               !order.empty()) {
      return {std::move(order), "names"};
    }
  }
  const auto differing = std::ranges::find_if(
      numbers, [](const auto& pair) { return !agree(*pair.first, *pair.second); });
  if (differing == numbers.end()) return {};
  return {paired_off(numbers, given.grid[axis].size),
          "coordinates '" + differing->first->name + "'"};
}

/// Of the C-order positions over `axes`, the old one that each new one has.
Extent flat_order(const std::vector<Extent>& orders, const Extent& axes) {
  Extent flat{0};
  for (const Index axis : axes) {
    Extent longer;
    for (const Index outer : flat) {
      for (const Index inner : orders[axis])
        longer.push_back(outer * std::ssize(orders[axis]) + inner);
    }
    flat = std::move(longer);
  }
  return flat;
}

template <class T>
void pick_items(std::vector<T>& items, const Extent& entries) {
  std::vector<T> picked;
  for (const Index entry : items.empty() ? Extent() : entries) picked.push_back(items[entry]);
  items = std::move(picked);
}

}  // namespace

std::string reordering_text(std::string_view name, std::string_view other,
                            const PlaceOrder& order) {
  return fmt::format("{}: its places are those of {} in another order, and are matched by their {}",
                     name, other, order.by);
}

void pick_entries(Coordinate& coordinate, const Extent& entries) {
  pick_items(coordinate.numbers, entries);
  pick_items(coordinate.texts, entries);
}

PlaceOrder match_places(Labels& given, const Labels& expected) {
  if (grid_extent(given.grid) != grid_extent(expected.grid)) return {};
  std::vector<Extent> orders(given.grid.size());
  PlaceOrder result;
  for (Index axis = 0; axis < std::ssize(orders); ++axis) {
    PlaceOrder along = order_along(given, expected, axis);
    if (std::ranges::is_sorted(along.places)) continue;
    orders[axis] = std::move(along.places);
    result.by = along.by;
  }
  if (result.by.empty()) return {};
  Extent axes = indices_below(std::ssize(orders));
  for (const Index axis : axes) {
    for (Index i = std::ssize(orders[axis]); i < given.grid[axis].size; ++i)
      orders[axis].push_back(i);
    pick_items(given.grid[axis].coordinates, orders[axis]);
  }
  for (Coordinate& each : given.auxiliary) pick_entries(each, flat_order(orders, each.axes));
  result.places = flat_order(orders, axes);
  return result;
}

}  // namespace tqdeim
