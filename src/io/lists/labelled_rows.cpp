#include "io/lists/labelled_rows.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "io/lists/list_table.hpp"
#include "io/lists/nearest.hpp"
#include "io/lists/place_names.hpp"
#include "io/storage/boxes.hpp"
#include "io/text/headings.hpp"

namespace tqdeim::io {
namespace {

/// The columns that may hold the names of a label, each with whether its heading or its words say
/// so.
std::vector<std::pair<Index, bool>> columns_for_names(const Table& table, const PlaceLabel& label) {
  std::vector<std::pair<Index, bool>> found;
  if (const auto own =
          column_named(table, {lower_case(label.name), "name", "station", "site", "place", "id"}))
    found.emplace_back(
        *own, bare_heading(table.header[*own]) != "place" || is_word(table.head[0].cells[*own]));
  for (Index column = 0; column < std::min(std::ssize(table.header), table.columns); ++column) {
    if (is_among(bare_heading(table.header[column]), " cost costs weight weights ")) continue;
    const bool wordy = is_word(table.head[0].cells[column]);
    const bool headed = sense_of_heading(table.header[column]).role == ColumnRole::name;
    // The table of a model's sensors counts them in a column 'sensor'.
    const bool counts = !wordy && table.head[0].cells[column] == "0" &&
                        bare_heading(table.header[column]) == "sensor";
    const bool index =
        column == 0 && table.header[0].empty() &&
        std::ranges::any_of(table.head, [](const HeldRow& row) { return is_word(row.cells[0]); });
    // Numbers under any other heading are names if all of them are.
    const std::string heading = bare_heading(table.header[column]);
    const bool unknown = column == 0 && heading.size() > 1 && !heading.ends_with("_index") &&
                         !is_list_heading(heading) && !is_among(heading, " row col column ");
    if ((wordy || headed || index || unknown) && !counts)
      found.emplace_back(column, headed || (column == 0 && (wordy || index) &&
                                            !is_remark_heading(table.header[0])));
  }
  return found;
}

/// Collects the position of each row on each axis, from columns that each settle some axes.
class RowLocator {
 public:
  RowLocator(const Table& table, const Labels& labels, std::vector<Message>& warnings)
      : table_(table),
        labels_(labels),
        all_(place_labels(labels)),
        extent_(grid_extent(labels.grid)),
        warnings_(warnings),
        places_(table.rows),
        settled_(extent_.size()) {}

  void use_indices() {
    const std::array<std::string_view, 3> letters{"i", "j", "k"};
    for (Index axis = 0; axis < std::ssize(extent_); ++axis) {
      const std::string name = lower_case(axis_name(labels_.grid, axis));
      auto column = column_named(table_, {name + "_index"});
      const bool has_labels =
          std::ranges::any_of(all_, [&](const PlaceLabel& label) { return label.is_called(name); });
      if (settled_[axis]) continue;
      const bool named = std::ranges::any_of(all_, [&](const PlaceLabel& label) {
        return !label.texts.empty() && label.axes == Extent{axis};
      });
      if (const auto own = column_named(table_, {name});
          !column && !has_labels && own && !is_word(table_.head[0].cells[*own])) {
        column = own;
        if (named)
          warnings_.emplace_back(fmt::format(
              "{}: not all of its column '{}' are names of places, so all are taken as indices",
              table_.name, name));
      }
      if (!column && axis < 3 && labels_.grid[axis].name.empty())
        column = column_named(table_, {letters.at(axis)});
      if (!column && extent_.size() == 2)
        column =
            axis == 0 ? column_named(table_, {"row"}) : column_named(table_, {"col", "column"});
      if (!column) continue;
      settle({axis}, [&](const Row& row) {
        const double index = table_.number(row, *column);
        if (index >= 0 && index < to_double(extent_[axis]) && std::floor(index) == index)
          return static_cast<Index>(index);
        refuse(table_.name,
               fmt::format("line {}: '{}' is no index of the axis {}", row.line, row.cells[*column],
                           name),
               fmt::format("they run from 0 to {}", extent_[axis] - 1));
      });
    }
  }

  /// Any column may hold the names, the best headed first. With `insisting`, one that is headed so
  /// and has a name that is unknown is refused.
  void use_names(bool insisting) {
    for (const PlaceLabel& label : all_) {
      if (label.texts.empty()) continue;
      const auto entries = entries_by_name(label);
      for (const auto& [column, headed] : columns_for_names(table_, label)) {
        if (!is_open(label.axes)) break;
        const auto entry_of = [&, column = column](const Row& row) {
          const auto found = entries.find(comparable_name(text_in_cell(row.cells[column])));
          return found == entries.end() ? -1 : found->second;
        };
        const auto unknown = std::ranges::find(table_, -1, entry_of);
        if (unknown == Table::end()) {
          settle(label.axes, entry_of);
        } else if (insisting && headed) {
          refuse_name(table_.name, unknown->line, text_in_cell(unknown->cells[column]), label);
        }
      }
    }
  }

  void use_coordinates() {
    std::map<Extent, std::vector<std::pair<PlaceLabel, Index>>> groups;
    for (const PlaceLabel& label : all_) {
      for (Index column = 0;
           !label.numbers.empty() && column < std::min(std::ssize(table_.header), table_.columns);
           ++column) {
        if (!label.is_called(bare_heading(table_.header[column]))) continue;
        groups[label.axes].emplace_back(label, column);
        break;
      }
    }
    for (auto& [axes, group] : groups) {
      // A height in metres would outweigh degrees.
      const auto on_the_map = [](const auto& each) {
        return each.first.is_latitude() || each.first.is_longitude();
      };
      if (std::ranges::count_if(group, on_the_map) == 2)
        std::erase_if(group, std::not_fn(on_the_map));
      if (group.size() >= axes.size() && is_open(axes)) use_group(axes, group);
    }
  }

  [[nodiscard]] bool started() const { return std::ranges::count(settled_, true) > 0; }

  /// The first axis on which the rows have no position yet, or -1.
  [[nodiscard]] Index open_axis() const {
    for (Index axis = 0; axis < std::ssize(extent_); ++axis) {
      if (extent_[axis] > 1 && !settled_[axis]) return axis;
    }
    return -1;
  }
  [[nodiscard]] const Extent& places() const { return places_; }

  /// The pieces of a mesh share points, and x and y alone stand for all heights.
  [[nodiscard]] Extent first_alike() const {
    if (used_.empty() || extent_.size() > 1) return {};
    // Copies differ by rounding. No round number lies on the border of two such bins.
    double bin = 1e-300;
    for (const PlaceLabel& label : used_)
      bin = std::max(bin, label.slack() / (100 * std::numbers::pi));
    const auto key = [&](Index place) {
      std::array<double, 3> numbers{};
      for (std::size_t i = 0; i < std::min<std::size_t>(used_.size(), 3); ++i)
        numbers.at(i) = std::fmin(std::round(used_[i].numbers[place] / bin), HUGE_VAL);
      return numbers;
    };
    Extent order = indices_below(extent_[0]);
    std::ranges::stable_sort(order, {}, key);
    Extent first(order.size());
    for (std::size_t i = 0; i < order.size(); ++i)
      first[order[i]] =
          i > 0 && key(order[i]) == key(order[i - 1]) ? first[order[i - 1]] : order[i];
    return first;
  }

 private:
  [[nodiscard]] bool is_open(const Extent& axes) const {
    return std::ranges::none_of(axes, [&](Index axis) { return settled_[axis]; });
  }

  /// `entry_of` gives a flat index over `axes`.
  void settle(const Extent& axes, const std::function<Index(const Row&)>& entry_of) {
    Extent sizes;
    for (const Index axis : axes) sizes.push_back(extent_[axis]);
    const Extent strides = strides_of(extent_);
    for (auto place = places_.begin(); const Row& row : table_) {
      const Extent position = unravel(entry_of(row), sizes);
      for (std::size_t i = 0; i < axes.size(); ++i) *place += position[i] * strides[axes[i]];
      ++place;
    }
    for (const Index axis : axes) settled_[axis] = true;
  }

  void use_group(const Extent& axes, const std::vector<std::pair<PlaceLabel, Index>>& group) {
    std::vector<PlaceLabel> labels;
    for (const auto& [label, column] : group) labels.push_back(label);
    const Nearest nearest(labels);
    used_ = labels;
    const bool numbered =
        labels.size() == 1 && (is_among(labels[0].name, " station site sensor ") ||
                               lower_case(labels[0].name).ends_with("id"));
    bool warned = false;
    settle(axes, [&](const Row& row) {
      std::vector<double> point;
      for (const auto& [label, column] : group) point.push_back(table_.number(row, column));
      const Nearest::Found found = nearest.find(point);
      if (found.entry < 0 || (numbered && !found.exact)) {
        std::vector<std::string> cells;
        for (const auto& [label, column] : group)
          cells.push_back(fmt::format("the {} '{}'", label.name, row.cells[column]));
        refuse(table_.name, fmt::format("line {}: no place has {}", row.line, join(cells, " and ")),
               "correct it, or leave the row out");
      }
      if (found.cells > 1 && !std::exchange(warned, true)) {
        std::vector<std::string> there;
        for (const PlaceLabel& label : labels)
          there.push_back(fmt::format("{} {:.6g}", label.name, label.numbers[found.entry]));
        warnings_.emplace_back(
            fmt::format("{}: line {} is far from any place; the nearest, at {}, is taken",
                        table_.name, row.line, join(there)));
      }
      return found.entry;
    });
  }

  const Table& table_;
  const Labels& labels_;
  std::vector<PlaceLabel> all_;
  std::vector<PlaceLabel> used_;  ///< the coordinates that settled the last axes
  Extent extent_;
  std::vector<Message>& warnings_;
  Extent places_;
  std::vector<bool> settled_;
};

/// Whether a table of one column is headed as a label, and has only values of it.
bool lists_a_label(const Table& table, const Labels& labels) {
  for (const PlaceLabel& label : place_labels(labels)) {
    if (table.header.size() > 1 || !label.is_called(table.header[0]) ||
        is_among(label.name, " place index "))
      continue;
    return std::ranges::all_of(table, [&](const Row& row) {
      return std::ranges::count(label.texts, row.cells[0]) +
                 std::ranges::count(label.numbers, parse_number(row.cells[0]).value_or(NAN)) >
             0;
    });
  }
  return false;
}

/// The column that holds flat indices, or -1.
Index column_of_indices(const Table& table, Index places) {
  const auto column =
      table.header.size() == 1 ? std::optional<Index>(0) : column_named(table, {"place", "index"});
  const auto is_index = [&](const Row& row) {
    return Range{0, places}.contains(parse_whole(row.cells[*column]).value_or(-1));
  };
  return column && std::ranges::all_of(table, is_index) ? *column : -1;
}

}  // namespace

std::optional<std::vector<Index>> places_by_labels(Table& table, const Labels& labels,
                                                   std::vector<Message>& warnings, Extent* alike) {
  if (table.header.empty()) return numerals_as_names(table, labels, warnings);
  if (auto places = bare_names(table, labels)) return places;
  // Under a single heading, rows may have any length.
  const auto is_single = [](const Row& row) { return row.cells.size() == 1; };
  if (table.rows == 0 || (table.header.size() == 1 && !std::ranges::all_of(table, is_single)))
    return std::nullopt;
  if (table.header.size() > 1 && table.head[0].cells.size() == 1) return std::nullopt;
  table.require_even_rows();
  const Index indices = lists_a_label(table, labels)
                            ? -1
                            : column_of_indices(table, product(grid_extent(labels.grid)));
  std::vector<Message> unheeded;
  RowLocator locator(table, labels, indices < 0 ? warnings : unheeded);
  if (indices >= 0) {
    // Indices count, but those of another grid would be wrong without a word.
    try {
      locator.use_names(false);
      locator.use_coordinates();
    } catch (const Error&) {
      return std::nullopt;
    }
    if (!locator.started() || locator.open_axis() >= 0) return std::nullopt;
    for (auto place = locator.places().begin(); const Row& row : table) {
      if (*place++ == parse_whole(row.cells[indices])) continue;
      warnings.emplace_back(fmt::format(
          "{}: line {}: {} is taken as a flat index, though by the labels it would be place {}",
          table.name, row.line, row.cells[indices], place[-1]));
      break;
    }
    return std::nullopt;
  }
  const auto is_of_indices = [](const std::string& heading) { return heading.ends_with("_index"); };
  if (std::ranges::none_of(table.header, is_of_indices)) locator.use_names(false);
  locator.use_indices();
  locator.use_names(false);
  locator.use_coordinates();
  if (locator.open_axis() >= 0) locator.use_names(true);
  if (!locator.started()) return std::nullopt;
  if (const Index axis = locator.open_axis(); axis >= 0) {
    const std::string name = axis_name(labels.grid, axis);
    refuse(table.name, fmt::format("its rows do not say where on the axis '{}' they are", name),
           fmt::format("add a column '{}{}'", name,
                       labels.grid[axis].coordinates.empty() ? "_index" : ""));
  }
  if (alike != nullptr) *alike = locator.first_alike();
  return locator.places();
}

}  // namespace tqdeim::io
