// FFTW is ten times slower at a length with a large prime factor p than at a smooth one, and such
// lengths are common: 100 steps and the initial state make 101. Here the transform of length p is
// two matrix products, on the even and the odd part of the signal. A length s p is cut into s
// interleaved signals, whose transforms one Cooley-Tukey step joins.

#include <numbers>
#include <vector>

#include "core/buffer.hpp"
#include "core/sizes.hpp"
#include "linalg/panel_product.hpp"
#include "linalg/time_transform.hpp"

namespace tqdeim::linalg {
namespace {

/// exp(-2 pi i k / n), exactly real where it should be.
Complex root_of_unity(Index k, Index n) {
  k %= n;
  if (2 * k == n) return -1;
  return std::polar(1.0, -2 * std::numbers::pi * to_double(2 * k > n ? k - n : k) / to_double(n));
}

template <class L>
class PrimeTransform final : public TimeTransform {
 public:
  PrimeTransform(Index times, Index prime)
      : times_(times),
        prime_(prime),
        parts_(times / prime),
        half_(prime / 2 + 1),
        padded_(round_up(half_, L::width)),
        cosines_{nullptr, half_, padded_ / L::width},
        sines_(cosines_),
        storage_(2 * cosines_.size() + 2 * (parts_ + 2) * batch * padded_),
        twiddles_(2 * parts_ * parts_ * padded_) {
    cosines_.data = storage_.data();
    sines_.data = cosines_.data + cosines_.size();
    std::vector<Complex> roots(prime);
    for (Index k = 0; k < prime; ++k) roots[k] = root_of_unity(k, prime);
    for (Index j = 0; j < half_; ++j) {
      for (Index k = 0; k < half_; ++k) {
        cosines_.at(k / L::width, j)[k % L::width] = roots[j * k % prime].real();
        sines_.at(k / L::width, j)[k % L::width] = roots[j * k % prime].imag();
      }
    }
    for (Index i = 0; i < parts_ * parts_; ++i) {
      for (Index k = 0; k < half_; ++k) {
        const Complex root = root_of_unity(i % parts_ * (k + prime * (i / parts_)), times);
        twiddles_[2 * i * padded_ + k] = root.real();
        twiddles_[(2 * i + 1) * padded_ + k] = root.imag();
      }
    }
  }

  void forward(const double* tubes, MatrixView spectrum) override {
    for_each_batch(spectrum.cols, [&](Range some) TQDEIM_INLINE {
      for (Index part = 0; part < parts_; ++part) {
        fold(tubes + some.begin * times_ + part, some.size());
        multiply(parts_, part, some.size());
      }
      for (Index band = 0; band < parts_; ++band) {
        if (parts_ > 1) join<false>(band);
        scatter(block(parts_ > 1 ? parts_ : 0), band, spectrum.col_block(some));
      }
    });
  }

  void backward(ConstView spectrum, double* tubes) override {
    for_each_batch(spectrum.cols, [&](Range some) TQDEIM_INLINE {
      for (Index band = 0; band < parts_; ++band) {
        gather(spectrum.col_block(some), band, block(band));
      }
      for (Index part = 0; part < parts_; ++part) {
        if (parts_ > 1) join<true>(part);
        multiply(parts_ > 1 ? parts_ : 0, parts_ + 1, some.size());
        unfold(tubes + some.begin * times_ + part, some.size());
      }
    });
  }

 private:
  using Vector = typename L::Vector;
  static constexpr Index batch = product_rows<L>;

  /// Scratch space for a batch of tubes, as two halves: real and imaginary, or even and odd.
  struct Block {
    View<double> first;
    View<double> second;
  };

  [[nodiscard]] TQDEIM_INLINE Block block(Index number) const {
    double* start = storage_.data() + 2 * cosines_.size() + 2 * number * batch * padded_;
    return {{start, batch, half_, padded_}, {start + batch * padded_, batch, half_, padded_}};
  }

  template <class Step>
  static void for_each_batch(Index tubes, const Step& step) {
    with_lanes<L>([&](L) TQDEIM_INLINE {
      for (Index t = 0; t < tubes; t += batch) step(Range{t, std::min(t + batch, tubes)});
    });
  }

  /// Calls `step(stride)`; a stride that is known to be one lets the compiler use vectors.
  template <class Step>
  TQDEIM_INLINE void with_stride(const Step& step) const {
    if (parts_ == 1) {
      step(Constant<1>());
    } else {
      step(parts_);
    }
  }

  TQDEIM_INLINE void fold(const double* signals, Index count) const {
    const auto [even, odd] = block(parts_);
    for (Index t = 0; t < count; ++t) {
      const double* __restrict x = signals + t * times_;
      double* __restrict sums = even.row(t).data();
      double* __restrict differences = odd.row(t).data();
      sums[0] = x[0];
      differences[0] = 0;
      with_stride([&](auto stride) TQDEIM_INLINE {
        for (Index j = 1; j < half_; ++j) {
          sums[j] = x[j * stride] + x[(prime_ - j) * stride];
          differences[j] = x[j * stride] - x[(prime_ - j) * stride];
        }
      });
    }
  }

  TQDEIM_INLINE void unfold(double* signals, Index count) const {
    const auto [even, odd] = block(parts_ + 1);
    for (Index t = 0; t < count; ++t) {
      double* __restrict x = signals + t * times_;
      const double* __restrict e = even.row(t).data();
      const double* __restrict o = odd.row(t).data();
      with_stride([&](auto stride) TQDEIM_INLINE {
        for (Index j = 0; j < half_; ++j) x[j * stride] = e[j] + o[j];
        for (Index j = 1; j < half_; ++j) x[(prime_ - j) * stride] = e[j] - o[j];
      });
    }
  }

  TQDEIM_INLINE void multiply(Index from, Index to, Index count) const {
    multiply_rows<L>(block(from).first.top(count), cosines_, block(to).first.data);
    multiply_rows<L>(block(from).second.top(count), sines_, block(to).second.data);
  }

  /// One band of frequencies from the transforms of all parts, or the reverse.
  template <bool Backward>
  TQDEIM_INLINE void join(Index wanted) const {
    const Block result = block(parts_);
    for (Index k = 0; k < padded_; k += L::width) {
      Vector re[batch]{};
      Vector im[batch]{};
      for (Index term = 0; term < parts_; ++term) {
        const Index pair = Backward ? term * parts_ + wanted : wanted * parts_ + term;
        const Vector c = L::load(&twiddles_[2 * pair * padded_ + k]);
        const Vector s = L::load(&twiddles_[(2 * pair + 1) * padded_ + k]) * (Backward ? -1 : 1);
        const Block from = block(term);
        unrolled<batch>([&](Index t) TQDEIM_INLINE {
          re[t] += c * L::load(&from.first(t, k)) - s * L::load(&from.second(t, k));
          im[t] += s * L::load(&from.first(t, k)) + c * L::load(&from.second(t, k));
        });
      }
      unrolled<batch>([&](Index t) TQDEIM_INLINE {
        L::store(&result.first(t, k), re[t]);
        L::store(&result.second(t, k), im[t]);
      });
    }
  }

  /// Frequencies in the upper half stand as the conjugates of their mirror images.
  TQDEIM_INLINE void scatter(Block from, Index band, MatrixView spectrum) const {
    for (Index j = 0; j < half_; ++j) {
      const Index k = j + band * prime_;
      const bool mirrored = 2 * k > times_;
      if (mirrored && j == 0) continue;
      Complex* row = &spectrum(mirrored ? times_ - k : k, 0);
      const double sign = mirrored ? -1 : 1;
      for (Index t = 0; t < spectrum.cols; ++t)
        row[t] = {from.first(t, j), sign * from.second(t, j)};
    }
  }

  TQDEIM_INLINE void gather(ConstView spectrum, Index band, Block to) const {
    for (Index j = 0; j < half_; ++j) {
      const Index k = j + band * prime_;
      const bool mirrored = 2 * k > times_;
      const Complex* row = &spectrum(mirrored ? times_ - k : k, 0);
      const double weight = (j == 0 ? 1 : 2) / to_double(times_);
      for (Index t = 0; t < spectrum.cols; ++t) {
        to.first(t, j) = weight * row[t].real();
        to.second(t, j) = (mirrored ? -weight : weight) * row[t].imag();
      }
    }
  }

  Index times_;
  Index prime_;
  Index parts_;
  Index half_;
  Index padded_;
  Panelled<L> cosines_;
  Panelled<L> sines_;
  Buffer<double> storage_;
  std::vector<double> twiddles_;  ///< (band, part, real or imaginary, frequency)
};

Index largest_prime_factor(Index number) {
  for (Index divisor = 2; divisor * divisor <= number; ++divisor) {
    while (number % divisor == 0 && number > divisor) number /= divisor;
  }
  return number;
}

}  // namespace

std::unique_ptr<TimeTransform> make_prime_transform(Index times) {
  const Index prime = largest_prime_factor(times);
  // FFTW has fast code for primes up to 13. Our work for each value grows with both factors.
  if (prime <= 13 || prime + 16 * (times / prime) > 64 * vector_width()) return nullptr;
  std::unique_ptr<TimeTransform> transform;
  with_widest_vectors(
      [&]<class L>(L) { transform = std::make_unique<PrimeTransform<L>>(times, prime); });
  return transform;
}

}  // namespace tqdeim::linalg
