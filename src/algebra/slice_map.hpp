#pragma once

#include <functional>
#include <memory>

#include "parallel/spectrum.hpp"
#include "tqdeim/algebra/tensor.hpp"

namespace tqdeim {

/// The spectrum inside a Tensor. Its slices are whole: there are as many groups as ranks.
struct TensorAccess {
  static const Spectrum& of(const Tensor& tensor) { return *tensor.spectrum_; }
  static Tensor wrap(Spectrum spectrum) {
    return Tensor(std::make_shared<const Spectrum>(std::move(spectrum)));
  }
};

/// Zeros of rows x cols on the ranks of `like`. Collective.
Spectrum spectrum_like(const Spectrum& like, Index rows, Index cols);

/// Runs `step` for each local slice; if one throws, all ranks do. Collective.
void for_each_slice(const Spectrum& spectrum, const std::function<void(Index k)>& step);

/// The rows x cols tensor whose local slice k is `slice(k)`. Collective.
Tensor map_slices(const Spectrum& like, Index rows, Index cols,
                  const std::function<Matrix(Index k)>& slice);

}  // namespace tqdeim
