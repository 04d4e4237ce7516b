#pragma once

#include <array>
#include <vector>

#include "core/matrix.hpp"

namespace tqdeim {

/// Against sums of squares of about 1 for each instant. Simulations take the first, and
/// measurements those from 0.1 on.
constexpr std::array ridges{1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3,  0.01,  0.03,
                            0.1,  0.3,  1.0,  3.0,  10.0, 30.0, 100.0, 300.0, 3000.0};
constexpr double least_noisy_ridge = 0.01;

/// gram + ridge P, where P is the identity but for its last rows and columns, which are `penalty`.
RealMatrix with_ridge(ConstRealView gram, double ridge, ConstRealView penalty);

/// The normal equations of a ridge regression, and some instants to judge it on:
///
///   errors = features x (gram + ridge P)^-1 x right - truth
struct RidgePath {
  RealMatrix features;  ///< instants x features
  RealMatrix gram;      ///< or none, once it is diagonal
  RealMatrix right;     ///< features x amounts
  RealMatrix truth;     ///< instants x amounts
  RealMatrix penalty{};
  std::vector<double> diagonal{};

  /// Turns into the eigenvectors of `gram`, unless it has. That takes as long as ten ridges do,
  /// makes each further one cheap, and lets them be as small as the rounding of `gram`. There must
  /// be no `penalty`.
  void diagonalise();
  /// Not numbers, if the ridge is too small.
  [[nodiscard]] RealMatrix errors(double ridge) const;
};

/// The search for the best of the `ridges`, from that of a like regression. With noise the error
/// has a single valley, and neighbours show the way. Without, it can have several at the small
/// ridges, so all are tried up to where it clearly rises.
class RidgeWalk {
 public:
  /// With 0 for `like`, it tries all.
  explicit RidgeWalk(double like);

  /// The positions of those to try now.
  [[nodiscard]] const std::vector<Index>& next() const { return next_; }
  [[nodiscard]] bool has_ended() const { return next_.empty(); }
  [[nodiscard]] bool needs_diagonal() const { return !has_ended() && tried_.begin == 0; }
  /// `errors` has a row for each fold, and a column for each of the `ridges`.
  void take(ConstRealView errors);

  [[nodiscard]] double ridge() const { return ridges.at(best_); }
  [[nodiscard]] double score() const { return scores_.at(best_); }

 private:
  void widen(Range to);

  std::array<double, ridges.size()> scores_{};
  std::vector<Index> next_;
  Range tried_;
  Index best_ = std::ssize(ridges) - 1;
};

}  // namespace tqdeim
