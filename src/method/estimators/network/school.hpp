#pragma once

#include "method/data/folds.hpp"
#include "method/estimators/network/learner.hpp"

/// The training of many networks, shared out over the ranks and their threads. Each network is
/// trained by one thread, so its weights do not depend on who that is. All calls are collective.
namespace tqdeim::network {

/// The networks of a model: one for each thread of each rank. A second lowers the error on chaos by
/// a tenth, and the seventeenth would only slow live fields down.
inline Index count_members(Size size, Index workers) {
  return std::clamp<Index>(workers, size.members, 16);
}

/// What held-out instants say of the ways to train.
struct Advice {
  /// The best, and then those that are nearly as good. They all have one size.
  std::vector<Schooling> schoolings;
  /// For an expected error: the covariance of the errors of the amounts, summed over real and
  /// imaginary parts.
  RealMatrix covariance{};
};

class School {
 public:
  /// Both must outlive it.
  School(const Training& training, const Targets& targets);

  /// Finds the lags among `windows`, the clock, and the length of the training.
  ///
  /// Cost: up to half that of the longest training, on two cores.
  [[nodiscard]] Advice advise(const Examples& examples, std::span<const Index> windows) const;
  /// What a brief fit takes in the place of that.
  [[nodiscard]] static Schooling brief(const Examples& examples);
  /// Trains the members of a map on all examples, with each schooling in turn, and gives it their
  /// weights.
  void train(const Examples& examples, std::span<const Schooling> schoolings,
             NetworkMap& map) const;

 private:
  /// Trains a network for each lesson, and hands it with its number to `use` on one rank. That
  /// fills the `span` of the progress.
  void hold(const Examples& examples, std::span<const Lesson> lessons,
            std::pair<double, double> span, const std::function<void(Index, Learner&)>& use) const;
  /// The errors of each on the folds. Adds their covariances to `covariances`, if there is noise.
  [[nodiscard]] std::vector<double> judge(const Examples& examples, std::span<const Fold> folds,
                                          std::span<const Schooling> some,
                                          std::pair<double, double> span,
                                          std::vector<RealMatrix>& covariances) const;

  const Training& training_;
  const Communicator& comm_;
  const Targets& targets_;
};

}  // namespace tqdeim::network
