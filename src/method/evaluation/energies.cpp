#include "method/evaluation/energies.hpp"

#include <cmath>

#include "core/sizes.hpp"

// The t-spectral norm of one sample is the length of its longest slice. By Parseval, its squared
// Frobenius norm is the sum over all slices of their squared lengths, divided by the number of
// steps.
namespace tqdeim {

Energies::Energies(const Layout& layout, Index samples, int workers, double unit)
    : layout_(layout),
      slices_(layout.slices().size()),
      samples_(samples),
      unit_(unit),
      sums_(workers * slices_ * samples) {}

void Energies::add(int worker, Index k, ConstView rows) {
  double* sums = &sums_[(worker * slices_ + k) * samples_];
  const double factor = 1 / unit_;
  for (Index i = 0; i < rows.rows; ++i) {
    for (Index j = 0; j < samples_; ++j) sums[j] += std::norm(rows(i, j) * factor);
  }
}

void Energies::join() {
  const Index size = slices_ * samples_;
  for (Index i = size; i < std::ssize(sums_); ++i) sums_[i % size] += sums_[i];
  sums_.resize(size);
  layout_.along().sum_each(sums_);
}

std::vector<double> Energies::spectral_norms() const {
  std::vector<double> norms(samples_);
  for (Index i = 0; i < std::ssize(sums_); ++i)
    norms[i % samples_] = std::max(norms[i % samples_], sums_[i]);
  layout_.across().max_each(norms);
  for (double& norm : norms) norm = unit_ * std::sqrt(norm);
  return norms;
}

std::vector<double> Energies::frobenius_norms() const {
  std::vector<double> norms(samples_);
  for (Index i = 0; i < std::ssize(sums_); ++i) {
    norms[i % samples_] += layout_.multiplicity(i / samples_) * sums_[i];
  }
  layout_.across().sum_each(norms);
  for (double& norm : norms)
    norm = unit_ * std::sqrt(norm / to_double(layout_.frequencies().times));
  return norms;
}

}  // namespace tqdeim
