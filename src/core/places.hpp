#pragma once

#include <optional>
#include <span>
#include <utility>

#include "core/grid.hpp"

/// The coordinates and names of places, whether they belong to an axis or are auxiliary.
namespace tqdeim {

/// One coordinate of some labels, which must outlive it.
class PlaceLabel {
 public:
  PlaceLabel(const Labels& labels, Index axis);
  PlaceLabel(const Labels& labels, const Coordinate& coordinate);

  std::string name;
  std::string units;
  Extent axes;
  std::span<const double> numbers;
  std::span<const std::string> texts;

  /// Where the entry of a place stands in `numbers` or `texts`.
  [[nodiscard]] Index entry_of(Index place) const;
  [[nodiscard]] double number(Index place) const { return numbers[entry_of(place)]; }
  /// The name, or the number with all its digits.
  [[nodiscard]] std::string text(Index place) const;

  [[nodiscard]] bool is_latitude() const;
  [[nodiscard]] bool is_longitude() const;
  [[nodiscard]] bool is_rotated_latitude() const;
  /// Its numbers, with the longitudes of a region that crosses the seam in one piece.
  [[nodiscard]] std::vector<double> unwrapped() const;
  /// Whether `word` is its name, in any case, or another usual word for it.
  [[nodiscard]] bool is_called(std::string_view word) const;

  /// The least and the largest of its numbers, leaving out NaN; without any, the first is larger.
  [[nodiscard]] std::pair<double, double> bounds() const;
  /// The size of a - b, the short way round for a longitude.
  [[nodiscard]] double distance(double a, double b) const;
  /// Numbers that are closer than this are the same, but for rounding or single precision.
  [[nodiscard]] double slack() const;

 private:
  Extent sizes_;    ///< of its axes
  Extent strides_;  ///< the places from one position to the next, on each of them
};

/// Those of the axes, and then the auxiliary ones.
std::vector<PlaceLabel> place_labels(const Labels& labels);

/// The one among `labels` that says the same thing as `wanted`, or null.
const PlaceLabel* counterpart(std::span<const PlaceLabel> labels, const PlaceLabel& wanted);

/// What a table calls the rows of a field: by the name or else the number of the place, and with
/// several variables as PLACE:VARIABLE. The labels must outlive it.
class RowNames {
 public:
  RowNames(const Labels& labels, Index places);
  [[nodiscard]] std::string of(Index row) const;

 private:
  std::vector<std::string> variables_;
  std::optional<PlaceLabel> names_;
};

/// A place as users know it: "place 17", or "place 17 'Harbour'". Those after the field's are
/// "site 2 'Gate'", "known input 'valve'" and "estimate 'drag'".
std::string place_name(const Labels& labels, Index place);
/// The same for the number that a sensor or an alarm has.
std::string sensor_name(const Labels& labels, Index number);
/// The same for a row of a tensor. With several variables it is "place 17 'Harbour', p".
std::string row_text(const Labels& labels, Index row);

}  // namespace tqdeim
