#pragma once

#include "instants/exported_model.hpp"
#include "instants/follower.hpp"

namespace tqdeim {

/// An exported model with its Follower. The C interface and the FMU are both made of it, and
/// tqdeim_twin.h describes its members. They throw a std::exception for what they refuse.
class Twin {
 public:
  explicit Twin(const std::string& path);

  [[nodiscard]] const ExportedModel& model() const { return model_; }
  [[nodiscard]] const LiveModel& live() const { return model_.live; }
  /// The doubles of a field.
  [[nodiscard]] Index values() const { return live().rules.field_rows * live().rules.parts; }

  void next(const double* readings);
  void restart(Index step);
  void set_share(double share);
  void exchange(Archive& archive);

  [[nodiscard]] int doubts() const;
  [[nodiscard]] bool suspects(Index reading) const;
  [[nodiscard]] double misfit() const;
  void field(Index lead, double* values) const;
  void interval(Index lead, double* lower, double* upper) const;
  void estimates(double* values, double* lower, double* upper) const;

 private:
  /// Refuses a lead that it lacks, or a question before there is an answer.
  [[nodiscard]] Index horizon_of(Index lead) const;
  void require_validation() const;
  [[nodiscard]] double estimate(Index number) const;

  ExportedModel model_;
  Follower follower_;
  std::vector<double> readings_;  ///< of the last instant
  bool has_answer_ = false;
};

}  // namespace tqdeim
