#pragma once

#include <span>

#include "core/buffer.hpp"
#include "linalg/fftw_plan.hpp"

namespace tqdeim::linalg {

/// The orthonormal cosine transform (DCT-II) of one series. Unlike Fourier's, it does not join the
/// end to the start. It holds scratch space, so each thread needs its own.
class CosineTransform {
 public:
  explicit CosineTransform(Index length);

  void forward(std::span<double> series);
  void backward(std::span<double> series);

 private:
  Buffer<double> scratch_;
  FftwPlan forward_;
  FftwPlan backward_;
};

}  // namespace tqdeim::linalg
