#pragma once

#include <vector>

#include "parallel/layout.hpp"

namespace tqdeim {

/// The squared length of each sample in each local slice, in multiples of a unit.
class Energies {
 public:
  Energies(const Layout& layout, Index samples, int workers, double unit);

  /// Adds some rows of local slice `k`. Different workers may do so at once.
  void add(int worker, Index k, ConstView rows);
  /// Adds up the threads and ranks, which the calls below need. Collective.
  void join();

  double& at(Index k, Index sample) { return sums_[k * samples_ + sample]; }

  /// For each sample. Collective.
  [[nodiscard]] std::vector<double> spectral_norms() const;
  [[nodiscard]] std::vector<double> frobenius_norms() const;

 private:
  Layout layout_;
  Index slices_;
  Index samples_;
  double unit_;
  std::vector<double> sums_;
};

}  // namespace tqdeim
