#pragma once

#include <optional>

#include "core/grid.hpp"

namespace tqdeim::io {

/// A list that is an array in one of the data formats.
struct ListArray {
  std::vector<double> values;  ///< in C order
  Extent extent;               ///< without axes of size 1
  Labels labels{};
};

/// Nothing if the file is text. Doubts are added to `warnings`.
std::optional<ListArray> read_list_array(const std::string& name, const MemoryInputs& memory,
                                         std::vector<Message>& warnings);

/// Gives an array with a value for each place the order and shape of the data, by the names of its
/// axes and by its coordinates or names. It is repeated along axes that it lacks, and is NaN at
/// places that it does not cover. One without such labels stays as it is.
void align(ListArray& array, const std::string& name, const Labels& data,
           std::vector<Message>& warnings);

}  // namespace tqdeim::io
