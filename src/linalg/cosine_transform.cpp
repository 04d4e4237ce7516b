#include "linalg/cosine_transform.hpp"

#include <cmath>
#include <numbers>

#include "core/sizes.hpp"

namespace tqdeim::linalg {

CosineTransform::CosineTransform(Index length)
    : scratch_(length),
      forward_(own(fftw_plan_r2r_1d(narrow(length), scratch_.data(), scratch_.data(), FFTW_REDFT10,
                                    FFTW_ESTIMATE))),
      backward_(own(fftw_plan_r2r_1d(narrow(length), scratch_.data(), scratch_.data(), FFTW_REDFT01,
                                     FFTW_ESTIMATE))) {}

void CosineTransform::forward(std::span<double> series) {
  const double factor = 1 / std::sqrt(2 * to_double(std::ssize(series)));
  std::ranges::transform(series, scratch_.data(), [&](double value) { return factor * value; });
  fftw_execute(forward_.get());
  std::copy_n(scratch_.data(), series.size(), series.begin());
  series[0] /= std::numbers::sqrt2;
}

void CosineTransform::backward(std::span<double> series) {
  const double factor = 1 / std::sqrt(2 * to_double(std::ssize(series)));
  series[0] *= std::numbers::sqrt2;
  std::ranges::transform(series, scratch_.data(), [&](double value) { return factor * value; });
  fftw_execute(backward_.get());
  std::copy_n(scratch_.data(), series.size(), series.begin());
}

}  // namespace tqdeim::linalg
