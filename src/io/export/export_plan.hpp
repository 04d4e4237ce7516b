#pragma once

#include "instants/exported_model.hpp"
#include "io/storage/pending_file.hpp"
#include "tqdeim/io/export.hpp"

namespace tqdeim::io {

/// What is exported of a model, which must outlive it.
struct ExportPlan {
  /// Refuses a model that cannot answer live, and options that it cannot meet. Not collective.
  ExportPlan(const Model& whole, const ExportOptions& options);

  /// Only rank 0 has a `file`. Collective.
  void write_model(const PendingFile* file);
  /// Of the model's tensor.
  [[nodiscard]] std::span<const Index> field_rows() const {
    return std::span(rows).first(exported.live.rules.field_rows);
  }
  [[nodiscard]] const Quantity& quantity_of_reading(Index channel) const;
  [[nodiscard]] const Quantity& quantity_of_row(Index row) const;

  const Model& model;
  /// Its arrays of rows are still those of this rank.
  ExportedModel exported;
  std::vector<Index> rows;  ///< of the model's tensor, for each row of the file
};

/// Collective.
void write_fmu(ExportPlan& plan, const Output& output);

}  // namespace tqdeim::io
