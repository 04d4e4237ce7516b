#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tqdeim/core/inputs.hpp"
#include "tqdeim/core/message.hpp"
#include "tqdeim/core/rows.hpp"

namespace tqdeim {

/// One axis of space.
struct GridAxis {
  Index size = 0;
  std::string name{};                 ///< or empty
  std::vector<double> coordinates{};  ///< one for each position, or none
  std::string units{};                ///< of the coordinates

  bool operator==(const GridAxis&) const = default;
};

/// Numbers or names that go with the places, such as the heights or the names of stations, or the
/// latitudes of a curved grid. It has either `numbers` or `texts`, in C order over its axes.
struct Coordinate {
  std::string name{};
  std::vector<Index> axes{};  ///< positions in Labels::grid
  std::vector<double> numbers{};
  std::vector<std::string> texts{};
  std::string units{};

  bool operator==(const Coordinate&) const = default;
};

/// What one variable measures. Any of it may be empty.
struct Quantity {
  std::string name{};
  std::string units{};
  std::string long_name{};
  std::string standard_name{};
  /// The vector of which it is a component. A vector's components follow each other, in order.
  std::string vector{};

  bool operator==(const Quantity&) const = default;
};

/// The points and cells on which the places lie. It serves to write and draw fields, and has no
/// part in a fit.
struct Mesh {
  std::vector<double> points{};  ///< (point, 3)
  /// One after the other, as in XDMF's Mixed topology: the number of the kind (4 triangle,
  /// 5 quadrilateral, 6 tetrahedron, 9 hexahedron and so on), for a polyvertex (1), polyline (2) or
  /// polygon (3) the count of its points, and then the indices of those.
  std::vector<Index> cells{};
  bool on_cells = false;  ///< the places are its cells, and not its points
  bool plane = false;     ///< it was given without z, which is 0

  bool operator==(const Mesh&) const = default;
};

/// What only the files of a mesh can tell. It is read when it is asked for, on any rank.
class MeshFacts {
 public:
  virtual ~MeshFacts() = default;
  /// The volume, area or length that each place stands for.
  [[nodiscard]] virtual std::vector<double> volumes() const = 0;
  /// The places along each named part of the boundary.
  [[nodiscard]] virtual std::map<std::string, std::vector<Index>> patches() const = 0;
};

/// A quantity beside the field, such as the opening of a valve, a viscosity or the drag.
struct Series {
  Quantity what{};
  std::vector<double> values{};  ///< (sample, time), with NaN for a gap; a model keeps none
  /// In a model: the range that it had in training.
  double least = 0;
  double most = 0;

  bool operator==(const Series&) const = default;
};

/// Those of the CF conventions. With `none`, times are plain numbers. With any other they are
/// dates, in seconds since 1970-01-01 00:00 UTC of that calendar.
enum class Calendar : std::uint8_t {
  none,
  standard,
  proleptic_gregorian,
  julian,
  noleap,
  all_leap,
  days_360
};

/// As the CF conventions call it.
std::string name_of(Calendar calendar);

/// When the steps of a sample are.
struct Clock {
  Calendar calendar = Calendar::none;
  std::string units{};  ///< of plain numbers
  double start = 0;     ///< the time at which the first sample starts
  double step = 0;      ///< 0 where the steps are uneven or unknown
  Index months = 0;     ///< if positive, a step is so many calendar months, and `step` their mean
  Index cycle = 0;      ///< the steps from the start of a sample to that of the next; 0 if unknown
  /// Where uneven steps come back each day, week or year: the seconds from the start of a sample to
  /// each of its steps, and then to the start of the next. They count in the place of `step`.
  std::vector<double> offsets{};
  /// Whether the dates of a table had a time zone. Unset for whole days and for other formats.
  std::optional<bool> zoned{};

  bool operator==(const Clock&) const = default;
};

/// What is known of a tensor beyond its values. A source gives its labels to the model that is
/// fitted to it, and the model to the files that it writes. Every rank has them whole, but for the
/// mesh.
struct Labels {
  /// A place is a flat C-order index over these axes. Without any, the places lie on a plain line.
  std::vector<GridAxis> grid{};
  std::vector<Coordinate> auxiliary{};
  /// With v of them, the tensor has v rows for each place: variable j of place i is row i v + j.
  /// A rank has all the rows of a place or none. Without any, there is one variable with no name.
  std::vector<Quantity> variables{};
  Clock clock{};
  /// The time of each (sample, step), or of each step if all samples share them, or none. A model
  /// keeps only shared times that are plain numbers.
  std::vector<double> times{};
  /// How the tensor was read from files. `names` has only what follows FILE:, and `samples`
  /// nothing.
  Inputs reading{};
  /// Or none. It can be far larger than the rest, so only rank 0 has it, and copies share it.
  /// `==` compares its address.
  std::shared_ptr<const Mesh> mesh{};
  std::shared_ptr<const MeshFacts> mesh_facts{};  ///< or none; a model keeps none

  /// A model that is fitted to the data always reads `known`, and gives `estimates` with a field.
  std::vector<Series> known{};
  std::vector<Series> estimates{};
  /// In a model that was fitted with FitOptions::sites: those, as the places of one axis.
  std::shared_ptr<const Labels> sites{};
  /// The steps of each sample, if they are not all equally long. NaN fills the rest of each.
  std::vector<Index> lengths{};

  bool operator==(const Labels&) const = default;
};

/// A source that has labels. They are the same on every rank; rank 0's are the ones written.
class LabelledSource : public RowSource {
 public:
  [[nodiscard]] virtual const Labels& labels() const = 0;
};

/// Compares the labels of the data `name` with those of `other`, which it is about to meet. Throws
/// an Error if they differ in the number of variables, or if both have several axes, as many of
/// them, and other sizes. Returns a warning, with the first case, for each of these that differs:
/// the places' coordinates or names, the variables, their units, the time step, where in the
/// day, week or year a sample starts, and whether dates have a time zone.
///
/// Cost: one pass over the coordinates. Not collective.
std::vector<Message> compare_labels(const Labels& given, const Labels& expected,
                                    std::string_view name, std::string_view other);

/// The cosine of each place's latitude, for FitOptions::weights. Throws an Error if the labels have
/// no latitude. Not collective.
std::vector<double> area_weights(const Labels& labels);
/// The same with the volume of each place's cell, on a mesh or a grid with coordinates.
std::vector<double> volume_weights(const Labels& labels);

}  // namespace tqdeim
