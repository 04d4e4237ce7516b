#pragma once

#include <string>

#include "method/estimators/estimator.hpp"
#include "parallel/pipeline.hpp"

namespace tqdeim {

/// Turns estimated rows into those that a user gets: in the data's unit, perhaps not negative, and
/// NaN where masked. `readings` are of the channels, which read the rows `rows_read`.
void finish_rows(const ModelData& model, std::span<const Index> rows_read,
                 std::span<const double> readings, Range rows, std::span<double> values);

/// The fields of some readings as blocks of finished rows, within the memory budget. The model and
/// the readings must outlive it.
class FieldStream {
 public:
  /// `blocks` says how many pipelines' worth of blocks the caller will hold. Collective.
  FieldStream(const ModelData& model, std::span<const double> readings, const Resources& resources,
              int blocks = 1);

  [[nodiscard]] Estimate& estimate() { return *estimate_; }
  [[nodiscard]] Index samples() const { return samples_; }
  /// The places of the sensors that have no readings of some sample.
  [[nodiscard]] const std::vector<Index>& failed() const { return failed_; }
  [[nodiscard]] int threads() const { return resources_.threads; }
  /// The rows that a block has at least, and the bytes of the budget that are left.
  [[nodiscard]] Index block_rows() const { return block_rows_; }
  [[nodiscard]] Index spare_memory() const { return spare_memory_; }
  [[nodiscard]] Pipeline make_pipeline(std::string phase) const;

  /// Gives finished rows to `write`, on several threads at once. Collective.
  void run(Pipeline& pipeline, const Pipeline::RowStep& write,
           Range window = Pipeline::all_rows) const;
  /// The same into `fields`, which start with this rank's first row of the window. Collective.
  void run_into(Pipeline& pipeline, std::span<double> fields,
                Range window = Pipeline::all_rows) const;

 private:
  const ModelData& model_;
  std::span<const double> readings_;
  std::vector<Index> rows_read_;
  Resources resources_;
  Index samples_ = 0;
  std::vector<Index> failed_;
  std::unique_ptr<Estimate> estimate_;
  Index block_rows_ = 1;
  Index spare_memory_ = 0;
};

}  // namespace tqdeim
