#pragma once

#include "io/dataset/series_files.hpp"

namespace tqdeim::io {

/// Series as one file holds them, before they are brought onto any steps.
struct SeriesRows {
  std::string name;
  std::vector<Series> columns{};  ///< with a value for each row
  StepTimes when{};               ///< of each row, or none
  bool whole_days = false;        ///< its dates have no time of day
  /// Of each row: what its column `sample` or its column of names says; or none.
  std::vector<std::string> keys{};
  bool named = false;  ///< those are names

  [[nodiscard]] Index rows() const { return std::ssize(columns[0].values); }
};

/// From a table or any format of arrays. Refuses a file without any series.
SeriesRows series_rows(const InputName& name, const SeriesFrame& frame, const Inputs& inputs,
                       std::span<const Series> usual, Doubts& doubts);

/// 2 if a path has this name as one of its parts, 1 if its file has it with a suffix, and else 0.
int likeness(const fs::path& path, const std::string& name);

}  // namespace tqdeim::io
