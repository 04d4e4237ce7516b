#pragma once

#include <memory>
#include <set>

#include "method/fit_steps.hpp"
#include "study/picture.hpp"
#include "study/results.hpp"
#include "tqdeim/io/dataset.hpp"
#include "tqdeim/study/study.hpp"

namespace tqdeim::study {

/// Fits, evaluates and pictures one case after the other, and writes its files. What it is made
/// with must outlive it.
class CaseRunner {
 public:
  /// Opens the data, which must exist by now. Collective.
  CaseRunner(const Communicator& comm, const Study& study, const RunOptions& options);

  [[nodiscard]] Dataset& train() const { return *train_; }

  /// `options` are complete, and `resources` resolved. Collective.
  void run(const Case& chosen, const Groundwork& shared, FitOptions options,
           const Resources& resources);

 private:
  [[nodiscard]] std::unique_ptr<Dataset> open_data(const Inputs& inputs) const;
  /// Many cases give the same warnings, which are told once.
  void warn(const Case& chosen, const std::vector<std::string>& warnings);
  /// Reconstructs one sample of the last split, which also gives the online time.
  void take_pictures(const Case& chosen, const Model& model, std::span<const double> readings,
                     const Evaluation& evaluation, const TrustOptions& trust, Json& record);
  [[nodiscard]] std::vector<double> read_pictured(Index number, Range rows) const;

  const Communicator& comm_;
  const Study& study_;
  const RunOptions& options_;
  std::unique_ptr<Dataset> train_;
  std::unique_ptr<Dataset> test_;
  std::optional<UsualSample> usual_;  ///< of the training data, for models that have none
  Index pictured_ = -1;               ///< the sample that `truth_` holds
  std::vector<double> truth_;
  std::set<std::string> warned_;
};

}  // namespace tqdeim::study
