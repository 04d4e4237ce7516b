#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tqdeim/core/message.hpp"
#include "tqdeim/core/rows.hpp"

namespace tqdeim {

/// One axis of space.
struct GridAxis {
  Index size = 0;
  std::string name{};                 ///< or empty
  std::vector<double> coordinates{};  ///< one for each position, or none

  bool operator==(const GridAxis&) const = default;
};

/// What is known of a tensor beyond its values. A source gives its labels to the model that is
/// fitted to it, and the model to the files that it writes. Every rank has them whole.
struct Labels {
  /// A place is a flat C-order index over these axes. Without any, the places lie on a plain line.
  std::vector<GridAxis> grid{};

  bool operator==(const Labels&) const = default;
};

/// A source that has labels. They are the same on every rank; rank 0's are the ones written.
class LabelledSource : public RowSource {
 public:
  [[nodiscard]] virtual const Labels& labels() const = 0;
};

/// Compares the labels of the data `name` with those of `other`, which it is about to meet. Throws
/// an Error if both have several axes, as many of them, and other sizes. Returns a warning if the
/// axes stand in another order, or a coordinate is off by over 1e-4 of its range. Not collective.
std::vector<Message> compare_labels(const Labels& given, const Labels& expected,
                                    std::string_view name, std::string_view other);

}  // namespace tqdeim
