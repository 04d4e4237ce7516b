#pragma once

#include "core/grid.hpp"
#include "method/data/survey.hpp"
#include "tqdeim/core/labels.hpp"

namespace tqdeim {

/// Reads rows, with NaN in both parts of a complex gap that has it in only one.
void read_gaps(RowSource& data, Range rows, std::span<double> values);

/// The data with some more gaps: its own, moved along time.
class HidingSource final : public LabelledSource {
 public:
  /// Both must outlive it.
  HidingSource(RowSource& data, const Survey& survey);

  [[nodiscard]] std::string name() const override { return data_.name(); }
  [[nodiscard]] Shape shape() const override { return data_.shape(); }
  [[nodiscard]] Range own_rows() const override { return data_.own_rows(); }
  [[nodiscard]] const Labels& labels() const override { return labels_of(data_); }
  void read(Range rows, std::span<double> values) override;

 private:
  void hide(Index row, std::span<double> values) const;

  RowSource& data_;
  const Survey& survey_;
  Index shifts_;
  double chance_;
};

}  // namespace tqdeim
