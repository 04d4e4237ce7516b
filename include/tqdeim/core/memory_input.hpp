#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// Numbers in any layout, which are not copied and must outlive all that reads them; or texts.
struct MemoryArray {
  std::string name{};
  std::vector<Index> extent{};       ///< over all ranks
  std::vector<std::string> axes{};   ///< their names, or none
  std::vector<std::string> texts{};  ///< in C order, if it has no `type`

  std::string type{};                               ///< as NumPy writes it: "<f8", ">i2", "<c16"
  const void* start = nullptr;                      ///< of the first value that this rank holds
  std::vector<Index> strides{};                     ///< in bytes
  std::vector<Range> held{};                        ///< the part of each axis that this rank has
  std::map<std::string, std::string> attributes{};  ///< as in NetCDF: "units" and so on
  bool describing = false;                          ///< it is a coordinate, and no field

  /// In the place of `start` and `strides`, for numbers that are not in memory: fills `values` with
  /// a box of them in C order. It has a range on each axis, counted from the start of `held`. It
  /// may be called on any thread, but never twice at once.
  std::function<void(std::span<const Range> box, std::span<double> values)> fetch{};
  std::vector<Index> chunk{};  ///< the extent of what `fetch` decodes as a whole, or none
};

/// Data in the caller's memory, which is read by the same rules as a file: arrays, or a table.
struct MemoryInput {
  std::string name{};  ///< by which inputs, options and messages call it
  std::vector<MemoryArray> arrays{};
  std::optional<std::string> table{};  ///< as the text of a CSV file
};

}  // namespace tqdeim
