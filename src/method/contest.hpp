#pragma once

#include "method/folds.hpp"
#include "method/standings.hpp"

namespace tqdeim {

/// Cross-validation of whole fits. Each fold gets a basis, sensors and settings of its own, so
/// nothing has seen what it is judged on. Only the scales of variables and the fill of gaps come
/// from all the data. All calls are collective.
class Contest {
 public:
  /// `options` are complete and `resources` resolved. Both must outlive it. Cost: one sweep.
  Contest(const Communicator& comm, std::shared_ptr<PreparedSource> data, const FitOptions& options,
          const Resources& resources);

  /// Cost: a fit of every entrant to the first fold, and of those not far behind to the others.
  Verdict judge(Index sensors);
  /// The winner, fitted to all the data.
  ModelData fit(const Verdict& verdict);

  /// The places that could be sensors. Known after the first judgement.
  [[nodiscard]] Index open_places() const { return open_places_; }

  /// The samples that equal an earlier one.
  [[nodiscard]] Index repeats() const { return repeats_; }

 private:
  /// It may change its mind about those that are still to come.
  using Wanted = std::function<bool(Entrant)>;
  /// Takes the models of an entrant as they are made. A blend has two.
  using Use = std::function<void(Entrant, std::span<const Model>)>;

  void fit_each(const Wanted& wanted, const Part& part, Index sensors, const Use& use);
  Basis basis_for(Entrant entrant, const Part& part, Index sensors);
  Model fit_one(Entrant entrant, const Basis& basis, Index sensors, std::vector<Index> keep = {});

  /// One bar shows the progress of all rounds. Each has about so many steps, and a step gets
  /// resources that report its own progress as a part of the whole.
  void begin_round(Index round, Index rounds, Index steps);
  Resources next_step();

  const Communicator& comm_;
  std::shared_ptr<PreparedSource> data_;
  const FitOptions& options_;
  const Resources& resources_;
  Shape shape_;
  std::vector<Fold> folds_;
  double variation_ = 0;
  Index repeats_ = 0;
  Index open_places_ = 0;
  std::string phase_;
  double done_ = 0;
  double step_start_ = 0;
  double step_size_ = 0;
};

}  // namespace tqdeim
