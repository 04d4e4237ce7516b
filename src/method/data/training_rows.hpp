#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "method/data/prepared_source.hpp"

namespace tqdeim {

/// What one fit or one validation reads of the training data.
class TrainingRows final : public LabelledSource {
 public:
  enum class Form : std::uint8_t {
    given,    ///< in the data's unit, with its gaps
    scaled,   ///< as prepared
    centred,  ///< as prepared, less the level of each row, which is its mean over the part
  };

  TrainingRows(std::shared_ptr<PreparedSource> data, Part part, Form form);

  [[nodiscard]] std::string name() const override { return data_->name(); }
  [[nodiscard]] Shape shape() const override { return shape_; }
  [[nodiscard]] Range own_rows() const override { return data_->own_rows(); }
  [[nodiscard]] const Labels& labels() const override { return data_->labels(); }
  void read(Range rows, std::span<double> values) override;
  [[nodiscard]] bool calls_mpi() const override { return data_->calls_mpi(); }

  [[nodiscard]] const PreparedSource& prepared() const { return *data_; }
  [[nodiscard]] const Scaling& scaling() const { return data_->scaling(); }
  [[nodiscard]] bool centred() const { return form_ == Form::centred; }

  /// As consecutive_samples.
  [[nodiscard]] std::vector<bool> follows() const;

  /// What was taken off a row that has been read; 0 for a row of another rank.
  [[nodiscard]] Complex level(Index row) const;
  /// For an own row that need not be read to know it.
  void set_level(Index row, Complex level) { levels_[row - own_rows().begin] = level; }
  /// Those of rows that the ranks of `comm` own between them. Collective.
  [[nodiscard]] std::vector<Complex> levels(const Communicator& comm,
                                            std::span<const Index> rows) const;

 private:
  void centre(Index row, std::span<double> values);

  std::shared_ptr<PreparedSource> data_;
  Part part_;
  Form form_;
  Shape shape_;
  std::vector<Complex> levels_;
  std::vector<double> whole_rows_;
};

}  // namespace tqdeim
