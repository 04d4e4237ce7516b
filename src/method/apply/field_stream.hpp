#pragma once

#include "method/apply/readings.hpp"
#include "parallel/pipeline.hpp"

namespace tqdeim {

/// How a FieldStream is used.
struct StreamUse {
  std::string phase = "reconstruct";  ///< of the progress
  int pipelines = 1;                  ///< whose blocks the caller will hold at once
  bool shares_memory = false;         ///< with other work, so that blocks of long rows are short
  double beside = 0;                  ///< the bytes that the caller holds meanwhile
  bool with_extra_rows = false;       ///< else they are formed, and not passed on
  Index horizon = 0;                  ///< as in forecasts.hpp
};

/// The fields of some readings as blocks of finished rows, within the memory budget. The model and
/// the readings must outlive it.
class FieldStream {
 public:
  /// Collective.
  FieldStream(const ModelData& model, const ReadingsView& readings, const Resources& resources,
              StreamUse use = {});

  [[nodiscard]] const Estimate& estimate() const { return estimate_; }
  /// Those of the fields.
  [[nodiscard]] Shape shape() const { return shape_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  /// The places of the sensors that have no readings of some sample, rising.
  [[nodiscard]] const std::vector<Index>& failed() const { return failed_; }
  [[nodiscard]] int threads() const { return resources_.threads; }
  /// The bytes of the budget that are left.
  [[nodiscard]] Index spare_memory() const { return spare_memory_; }
  /// The rows of a window that has a block for each thread, and so many bytes more.
  [[nodiscard]] Index window_rows(Index more = 0) const;

  /// Another for the same fields, which tells its progress if `heard`. Collective.
  [[nodiscard]] Pipeline make_pipeline(bool heard) const;

  /// Gives finished rows to `write`, on several threads at once. `window` is as for a Pipeline.
  /// Collective.
  void run(const Pipeline::RowStep& write, Range window = Pipeline::all_rows);
  /// The same into `fields`, which start with this rank's first row of the window. Collective.
  void run_into(std::span<double> fields, Range window = Pipeline::all_rows);

  bool clips;  ///< at first, whether the model is nonnegative

 private:
  [[nodiscard]] Index block_rows() const;
  /// Turns estimated rows into those that a user gets: in the data's unit, and NaN where masked.
  void finish_rows(Range rows, std::span<double> values) const;
  void plan_blocks(const Resources& given);
  /// Gives `step` room for each block of the window.
  void for_each_block(const Pipeline::RowStep& step, Range window);

  const ModelData& model_;
  std::span<const double> readings_;
  StreamUse use_;
  Resources resources_;
  Shape shape_;
  Layout layout_;
  RowRules rules_;
  std::vector<Index> failed_;
  Estimate estimate_;
  Index least_rows_ = 1;  ///< of a block
  Index held_ = 0;        ///< bytes, beside the blocks
  Index spare_memory_ = 0;
  std::optional<Pipeline> pipeline_;
  std::vector<Buffer<double>> blocks_;  ///< of each thread, where there is no pipeline
};

}  // namespace tqdeim
