// FFTW is ten times slower at a length with a large prime factor p than at a smooth one, and such
// lengths are common: 100 steps and the initial state make 101. Here the transform of length p is
// two matrix products, on the even and the odd part of the signal. With times and frequencies in
// the order of the powers of a generator modulo p, as in Rader's method, both matrices are Hankel.
// A length s p is cut into s interleaved signals, whose transforms one Cooley-Tukey step joins. The
// lanes of a vector hold different tubes, and the way back is the transpose of the way there.

#include <numbers>
#include <vector>

#include "core/buffer.hpp"
#include "linalg/hankel.hpp"
#include "linalg/time_transform.hpp"

namespace tqdeim::linalg {
namespace {

/// exp(-2 pi i k / n), exactly real where it should be.
Complex root_of_unity(Index k, Index n) {
  k %= n;
  if (2 * k == n) return -1;
  return std::polar(1.0, -2 * std::numbers::pi * to_double(2 * k > n ? k - n : k) / to_double(n));
}

/// The numbers from 1 to below an odd prime, as the powers of one of them.
std::vector<Index> powers_of_a_generator(Index prime) {
  for (Index generator = 2;; ++generator) {
    std::vector<Index> powers{1};
    for (Index next = generator; next != 1; next = next * generator % prime) powers.push_back(next);
    if (std::ssize(powers) == prime - 1) return powers;
  }
}

template <class L>
class PrimeTransform final : public TimeTransform {
 public:
  PrimeTransform(Index times, Index prime)
      : times_(times),
        prime_(prime),
        parts_(times / prime),
        half_(prime / 2),
        padded_(HankelProduct<L>::padded(half_)),
        powers_(powers_of_a_generator(prime)),
        cosines_(half_, entries([](Complex root) { return root.real(); })),
        sines_(half_, entries([](Complex root) { return root.imag(); })),
        slots_(prime, {padded_, 0}),
        signal_(times),
        halves_(2 * (parts_ + 1) * (padded_ + 1)),
        spare_(2 * padded_) {
    for (Index i = 0; i < half_; ++i) {
      slots_[powers_[i]] = {i, 1};
      slots_[prime - powers_[i]] = {i, -1};
    }
    for (Index i = 0; i < (times / 2 + 1) * parts_; ++i)
      twiddles_.push_back(root_of_unity(i / parts_ * (i % parts_), times));
  }

  void forward(const double* tubes, MatrixView spectrum) override {
    for_each_batch(spectrum.cols, [&](Range some) TQDEIM_INLINE {
      bundle_tubes(tubes + some.begin * times_, some.size());
      for (Index part = 0; part < parts_; ++part) {
        fold(part);
        multiply(parts_, part);
      }
      for (Index k = 0; k < spectrum.rows; ++k) join(k, spectrum.col_block(some).row(k));
    });
  }

  void backward(ConstView spectrum, double* tubes) override {
    for_each_batch(spectrum.cols, [&](Range some) TQDEIM_INLINE {
      std::fill_n(halves_.data(), 2 * parts_ * (padded_ + 1), Values{});
      for (Index k = 0; k < spectrum.rows; ++k) spread(k, spectrum.col_block(some).row(k));
      for (Index part = 0; part < parts_; ++part) {
        multiply(part, parts_);
        unfold(part);
      }
      unbundle_tubes(tubes + some.begin * times_, some.size());
    });
  }

 private:
  using Vector = typename L::Vector;
  using Values = Bundle<L>;

  /// Where a frequency below the prime stands in the halves of a part, and the sign of its odd
  /// half.
  struct Slot {
    Index row = 0;
    double sign = 0;
  };

  template <class Part>
  [[nodiscard]] std::vector<double> entries(const Part& part) const {
    std::vector<double> all(2 * padded_ - 1);
    for (Index n = 0; n < std::ssize(all); ++n)
      all[n] = part(root_of_unity(powers_[n % (prime_ - 1)], prime_));
    return all;
  }

  /// The halves of the transform of a part; and after the last part, those of one signal. The row
  /// after the padding is for the frequency or the time 0.
  [[nodiscard]] TQDEIM_INLINE Values* even(Index part) const {
    return halves_.data() + 2 * part * (padded_ + 1);
  }
  [[nodiscard]] TQDEIM_INLINE Values* odd(Index part) const { return even(part) + padded_ + 1; }
  [[nodiscard]] TQDEIM_INLINE Values& value_at(Index part, Index time) const {
    return signal_.data()[time * parts_ + part];
  }

  template <class Step>
  static void for_each_batch(Index tubes, const Step& step) {
    with_lanes<L>([&](L) TQDEIM_INLINE {
      for (Index t = 0; t < tubes; t += Values::signals)
        step(Range{t, std::min(t + Values::signals, tubes)});
    });
  }

  /// Calls `step(v, time, start)` for squares of tubes and times that are a vector wide, where
  /// `start(i)` is the position of the square in its tube i. The last squares repeat what exists.
  template <class Step>
  TQDEIM_INLINE void for_each_square(Index tubes, const Step& step) const {
    const Index times = times_;
    for (Index v = 0; v * L::width < tubes; ++v) {
      for (Index first = 0; first < times; first += L::width) {
        const Index time = std::min(first, times - L::width);
        step(v, time, [&](Index i) TQDEIM_INLINE {
          return std::min(v * L::width + i, tubes - 1) * times + time;
        });
      }
    }
  }

  TQDEIM_INLINE void bundle_tubes(const double* tubes, Index count) const {
    Values* const signal = signal_.data();
    for_each_square(count, [&](Index v, Index time, const auto& start) TQDEIM_INLINE {
      Vector square[L::width];
      unrolled<L::width>([&](Index i) TQDEIM_INLINE { square[i] = L::load(tubes + start(i)); });
      transpose<L>(square);
      unrolled<L::width>([&](Index i) TQDEIM_INLINE { signal[time + i].set(v, square[i]); });
    });
  }

  TQDEIM_INLINE void unbundle_tubes(double* tubes, Index count) const {
    const Values* const signal = signal_.data();
    for_each_square(count, [&](Index v, Index time, const auto& start) TQDEIM_INLINE {
      Vector square[L::width];
      unrolled<L::width>([&](Index i) TQDEIM_INLINE { square[i] = signal[time + i].get(v); });
      transpose<L>(square);
      // Backwards, so that the last tube overwrites its repeats.
      unrolled<L::width>([&](Index i) TQDEIM_INLINE {
        L::store(tubes + start(L::width - 1 - i), square[L::width - 1 - i]);
      });
    });
  }

  /// sum = a + b, and difference = a - b.
  TQDEIM_INLINE static void butterfly(const Values& a, const Values& b, Values& sum,
                                      Values& difference) {
    sum.fill([&](Index v) TQDEIM_INLINE { return a.get(v) + b.get(v); });
    difference.fill([&](Index v) TQDEIM_INLINE { return a.get(v) - b.get(v); });
  }

  TQDEIM_INLINE void fold(Index part) const {
    even(parts_)[padded_] = value_at(part, 0);
    for (Index j = 0; j < half_; ++j)
      butterfly(value_at(part, powers_[j]), value_at(part, prime_ - powers_[j]), even(parts_)[j],
                odd(parts_)[j]);
    for (Index j = half_; j < padded_; ++j) even(parts_)[j] = odd(parts_)[j] = Values{};
  }

  TQDEIM_INLINE void unfold(Index part) const {
    value_at(part, 0) = even(parts_)[padded_];
    for (Index j = 0; j < half_; ++j)
      butterfly(even(parts_)[j], odd(parts_)[j], value_at(part, powers_[j]),
                value_at(part, prime_ - powers_[j]));
  }

  TQDEIM_INLINE void multiply(Index from, Index to) const {
    const Values* const given = even(from);
    Values* const found = even(to);
    cosines_.apply(given, found, spare_.data());
    sines_.apply(odd(from), odd(to), spare_.data());
    const Values first = given[padded_];
    Values total = first;
    for (Index j = 0, half = half_; j < half; ++j) {
      total.fill([&](Index v) TQDEIM_INLINE { return total.get(v) + given[j].get(v); });
      found[j].fill([&](Index v) TQDEIM_INLINE { return found[j].get(v) + first.get(v); });
    }
    found[padded_] = total;
    odd(to)[padded_] = Values{};
  }

  /// Frequency `k` of the tubes from the transforms of their parts.
  TQDEIM_INLINE void join(Index k, std::span<Complex> to) const {
    const Index row = slots_[k % prime_].row;
    const double sign = slots_[k % prime_].sign;
    Vector re[Values::vectors]{};
    Vector im[Values::vectors]{};
    for (Index part = 0; part < parts_; ++part) {
      const Complex w = twiddles_[k * parts_ + part];
      unrolled<Values::vectors>([&](Index v) TQDEIM_INLINE {
        re[v] += w.real() * even(part)[row].get(v) - sign * w.imag() * odd(part)[row].get(v);
        im[v] += w.imag() * even(part)[row].get(v) + sign * w.real() * odd(part)[row].get(v);
      });
    }
    double all[2 * Values::signals];
    const bool whole = std::ssize(to) == Values::signals;
    double* const pairs = whole ? as_doubles(to).data() : &all[0];
    unrolled<Values::vectors>([&](Index v) TQDEIM_INLINE {
      L::store(pairs + 2 * v * L::width, L::template zip<0>(re[v], im[v]));
      L::store(pairs + (2 * v + 1) * L::width, L::template zip<1>(re[v], im[v]));
    });
    if (!whole) std::copy_n(pairs, 2 * to.size(), as_doubles(to).begin());
  }

  /// Adds frequency `k` of the tubes to the transforms of their parts.
  TQDEIM_INLINE void spread(Index k, std::span<const Complex> from) const {
    double all[2 * Values::signals];
    const bool whole = std::ssize(from) == Values::signals;
    if (!whole) std::fill(std::ranges::copy(as_doubles(from), &all[0]).out, std::end(all), 0);
    const double* const pairs = whole ? as_doubles(from).data() : &all[0];
    Vector re[Values::vectors];
    Vector im[Values::vectors];
    unrolled<Values::vectors>([&](Index v) TQDEIM_INLINE {
      const Vector low = L::load(pairs + 2 * v * L::width);
      const Vector high = L::load(pairs + (2 * v + 1) * L::width);
      re[v] = L::template unzip<0>(low, high);
      im[v] = L::template unzip<1>(low, high);
    });
    const Slot slot = slots_[k % prime_];
    const double weight = Frequencies{times_}.multiplicity(k) / to_double(times_);
    for (Index part = 0; part < parts_; ++part) {
      const Complex w = weight * twiddles_[k * parts_ + part];
      const Complex turned = slot.sign * w;
      Values& to_even = even(part)[slot.row];
      Values& to_odd = odd(part)[slot.row];
      to_even.fill([&](Index v) TQDEIM_INLINE {
        return to_even.get(v) + w.real() * re[v] + w.imag() * im[v];
      });
      to_odd.fill([&](Index v) TQDEIM_INLINE {
        return to_odd.get(v) + turned.real() * im[v] - turned.imag() * re[v];
      });
    }
  }

  Index times_;
  Index prime_;
  Index parts_;
  Index half_;
  Index padded_;
  std::vector<Index> powers_;
  HankelProduct<L> cosines_;
  HankelProduct<L> sines_;
  std::vector<Slot> slots_;
  std::vector<Complex> twiddles_;  ///< (frequency, part)
  Buffer<Values> signal_;
  Buffer<Values> halves_;
  Buffer<Values> spare_;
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
