#pragma once

#include <optional>

#include "core/grid.hpp"
#include "method/data/completion.hpp"
#include "method/data/missing_codes.hpp"
#include "method/data/thin_stretches.hpp"

namespace tqdeim {

/// Training data as a basis is learnt from it: without its thin stretches, filled, scaled and
/// weighted. Plain data passes through untouched. The data must outlive it.
class PreparedSource final : public LabelledSource {
 public:
  /// `interpolated` says that the basis is for the methods that interpolate.
  ///
  /// Cost: nothing for one variable whose gaps are not to be filled, and else a sweep over the
  /// data; with gaps, that of `complete` too. Collective.
  PreparedSource(const Communicator& comm, RowSource& data, std::vector<double> weights,
                 const FillPlan& fill, Thinning thinning, const Resources& resources,
                 bool interpolated = false);

  [[nodiscard]] std::string name() const override { return data_->name(); }
  [[nodiscard]] Shape shape() const override { return shape_; }
  [[nodiscard]] Range own_rows() const override { return own_; }
  [[nodiscard]] const Labels& labels() const override { return labels_of(*data_); }
  void read(Range rows, std::span<double> values) override;
  [[nodiscard]] bool calls_mpi() const override { return data_->calls_mpi(); }

  /// The same steps of the data as it was given, and which those are.
  [[nodiscard]] RowSource& given() const { return *data_; }
  [[nodiscard]] const Part& kept() const { return kept_; }
  /// That the preparation took.
  [[nodiscard]] double seconds() const { return seconds_; }
  /// What it holds to fill gaps.
  [[nodiscard]] double fill_bytes() const { return plan_.held_bytes(shape_, own_.size()); }
  [[nodiscard]] const Scaling& scaling() const { return scaling_; }
  /// Whole once all rows have been read. Collective.
  [[nodiscard]] std::vector<Message> warnings(const Communicator& comm) const;
  [[nodiscard]] Index filled_values() const { return survey_.gaps; }
  [[nodiscard]] const std::vector<Index>& vanishing() const { return survey_.vanishing; }
  /// That of the Completion.
  [[nodiscard]] std::optional<double> fill_error() const;
  /// The share of a row's values that were filled in; 0 for a row of another rank.
  [[nodiscard]] double filled_share(Index row) const;

 private:
  void keep_only(Part part);
  void warn_of_the_fill();
  void fill_row(Index row, std::span<double> values);

  RowSource* data_;
  std::unique_ptr<RowSource> thinned_;  ///< what that points to, if steps were left out
  Shape shape_;
  Part kept_;
  Range own_;
  FillPlan plan_;
  CodeWatch codes_;
  Survey survey_;
  Scaling scaling_;
  std::optional<Completion> completion_;
  double seconds_ = 0;
  Range guessed_;  ///< the rows in `guesses_`
  std::vector<double> guesses_;
  std::vector<Message> warnings_;
};

}  // namespace tqdeim
