#include "linalg/time_transform.hpp"

#include <fftw3.h>

#include "core/buffer.hpp"
#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "linalg/fftw_plan.hpp"
#include "linalg/vectors.hpp"

namespace tqdeim::linalg {
namespace {

/// Transforms a batch of tubes in scratch space that stays in cache, and transposes from there.
class FftwTransform final : public TimeTransform {
 public:
  explicit FftwTransform(Frequencies frequencies)
      : frequencies_(frequencies),
        width_(frequencies.doubles_per_tube()),
        batch_(std::clamp<Index>(16 * kibibyte / width_, 1, most_batched)),
        signal_(batch_ * width_),
        lines_(batch_ * frequencies.count()) {
    const int times = narrow(frequencies.times);
    const int count = narrow(frequencies.count());
    const int batch = narrow(batch_);
    auto* lines = reinterpret_cast<fftw_complex*>(lines_.data());
    // FFTW_MEASURE costs more than it saves.
    if (frequencies.complex) {
      auto* signal = reinterpret_cast<fftw_complex*>(signal_.data());
      const auto plan = [&](fftw_complex* from, fftw_complex* to, int sign) {
        return own(fftw_plan_many_dft(1, &times, batch, from, nullptr, 1, times, to, nullptr, 1,
                                      times, sign, FFTW_ESTIMATE));
      };
      forward_ = plan(signal, lines, FFTW_FORWARD);
      backward_ = plan(lines, signal, FFTW_BACKWARD);
    } else {
      forward_ = own(fftw_plan_many_dft_r2c(1, &times, batch, signal_.data(), nullptr, 1, times,
                                            lines, nullptr, 1, count, FFTW_ESTIMATE));
      backward_ = own(fftw_plan_many_dft_c2r(1, &times, batch, lines, nullptr, 1, count,
                                             signal_.data(), nullptr, 1, times, FFTW_ESTIMATE));
    }
  }

  void forward(const double* tubes, MatrixView spectrum) override {
    const Index count = frequencies_.count();
    for_each_piece({0, spectrum.cols}, batch_, [&](Range batch) {
      transform(tubes + batch.begin * width_, batch.size());
      const Complex* const lines = lines_.data();
      for (Index k = 0; k < count; ++k) {
        Complex* const row = &spectrum(k, batch.begin);
        if (batch.size() == most_batched) {
          unrolled<most_batched>([&](Index t) { row[t] = lines[t * count + k]; });
        } else {
          for (Index t = 0; t < batch.size(); ++t) row[t] = lines[t * count + k];
        }
      }
    });
  }

  void backward(ConstView spectrum, double* tubes) override {
    const Index count = frequencies_.count();
    const double factor = 1 / to_double(frequencies_.times);
    for_each_piece({0, spectrum.cols}, batch_, [&](Range batch) {
      Complex* lines = lines_.data();
      for (Index k = 0; k < count; ++k) {
        for (Index t = 0; t < batch.size(); ++t) {
          lines[t * count + k] = factor * spectrum(k, batch.begin + t);
        }
      }
      fftw_execute(backward_.get());
      std::copy_n(signal_.data(), batch.size() * width_, tubes + batch.begin * width_);
    });
  }

 private:
  static constexpr Index most_batched = 8;

  /// Into `lines_`. The plan wants a whole batch that is aligned as `signal_` is.
  void transform(const double* tubes, Index count) {
    auto* from = const_cast<double*>(tubes);  // a forward plan only reads it
    if (count < batch_ || fftw_alignment_of(from) != 0) {
      from = signal_.data();
      std::copy_n(tubes, count * width_, from);
    }
    auto* const to = reinterpret_cast<fftw_complex*>(lines_.data());
    if (frequencies_.complex) {
      fftw_execute_dft(forward_.get(), reinterpret_cast<fftw_complex*>(from), to);
    } else {
      fftw_execute_dft_r2c(forward_.get(), from, to);
    }
  }

  Frequencies frequencies_;
  Index width_;
  Index batch_;
  Buffer<double> signal_;
  Buffer<Complex> lines_;
  FftwPlan forward_;
  FftwPlan backward_;
};

}  // namespace

std::unique_ptr<TimeTransform> make_time_transform(Frequencies frequencies) {
  auto transform = frequencies.complex ? nullptr : make_prime_transform(frequencies.times);
  if (!transform) transform = std::make_unique<FftwTransform>(frequencies);
  return transform;
}

}  // namespace tqdeim::linalg
