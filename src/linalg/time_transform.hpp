#pragma once

#include <memory>

#include "core/matrix.hpp"

namespace tqdeim::linalg {

/// The frequencies that are stored for tubes of `times` values: all of them for complex data, and
/// for real data the half from which conjugation gives the rest.
struct Frequencies {
  Index times = 1;
  bool complex = false;

  [[nodiscard]] Index count() const { return complex ? times : times / 2 + 1; }
  /// How often slice `k` stands in the full spectrum.
  [[nodiscard]] double multiplicity(Index k) const {
    return complex || k == 0 || 2 * k == times ? 1 : 2;
  }
  [[nodiscard]] Index doubles_per_tube() const { return complex ? 2 * times : times; }
  bool operator==(const Frequencies&) const = default;
};

inline Frequencies frequencies_of(Shape shape) { return {shape.times, shape.complex}; }

/// The Fourier transform of contiguous tubes, to and from a (frequency, tube) matrix. It holds
/// scratch space, so each thread needs its own.
class TimeTransform {
 public:
  virtual ~TimeTransform() = default;

  /// Unnormalised.
  virtual void forward(const double* tubes, MatrixView spectrum) = 0;
  /// The inverse of forward.
  virtual void backward(ConstView spectrum, double* tubes) = 0;
};

/// The fastest transform for this length.
std::unique_ptr<TimeTransform> make_time_transform(Frequencies frequencies);

/// That for real tubes whose length has a large prime factor; null where FFTW is the faster.
std::unique_ptr<TimeTransform> make_prime_transform(Index times);

}  // namespace tqdeim::linalg
