#pragma once

#include "instants/live_model.hpp"

namespace tqdeim {

/// The content of a model.bin. It has some places of a model, and then its estimates.
struct ExportedModel {
  static constexpr Archive::Kind kind{"TQDEIMTW", 1, "it is no model.bin of tqdeim export"};

  LiveModel live{};
  bool rejects = false;
  double level = 0;    ///< of the intervals that were asked for, or 0
  double seconds = 0;  ///< from one step to the next; 0 if that is unknown
  Index cycle = 0;     ///< the steps from one period to the next, if some lie between them; else 0
  std::vector<std::string> reading_names{};
  std::vector<std::string> estimate_names{};

  /// Throws a BadArchive.
  static ExportedModel of(std::span<const char> bytes);
  /// The start of its file. The rows of each of row_arrays follow, and then the checksum.
  [[nodiscard]] std::string head();
  [[nodiscard]] std::vector<ConstRealView> row_arrays() const;

  /// Those of the file.
  [[nodiscard]] Index rows() const {
    return live.rules.field_rows + std::ssize(estimate_names) * live.rules.variables;
  }
  /// In the middle of the range in training, or 0.
  [[nodiscard]] double usual_reading(Index number) const;
};

}  // namespace tqdeim
