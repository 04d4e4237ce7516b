#include "method/apply/reading_gaps.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "linalg/dense.hpp"
#include "linalg/statistics.hpp"
#include "linalg/tall.hpp"
#include "method/basis/moments.hpp"

// A sample of readings is taken as the history's mean, plus a combination of its samples if that
// fits next to exactly, plus a rest. The rest is Gaussian, with a covariance that depends on the
// two channels and the time between them, and so is a matrix for each frequency. Its gaps get their
// expected values given all other readings of the sample.
namespace tqdeim {
namespace {

/// One sample as (channel, time).
using Sample = std::vector<double>;

/// A covariance of samples that depends on time only by the lag, and so is a matrix for each slice.
class LagCovariance {
 public:
  /// Of these samples, whose mean is zero.
  LagCovariance(std::span<const Sample> samples, linalg::Frequencies frequencies)
      : transform_(linalg::make_time_transform(frequencies)),
        spectrum_(frequencies.count(), std::ssize(samples[0]) / frequencies.doubles_per_tube()) {
    const Index channels = spectrum_.cols();
    covariance_.assign(frequencies.count(), Matrix(channels, channels));
    for (const Sample& sample : samples) {
      transform_->forward(sample.data(), spectrum_.view());
      for (Index k = 0; k < frequencies.count(); ++k) {
        const ConstView column{&spectrum_(k, 0), channels, 1, 1};
        linalg::multiply_add(1, column, linalg::Op::plain, column, linalg::Op::adjoint, 1,
                             covariance_[k].view());
      }
    }
    regularise(frequencies);
    for (const Matrix& each : covariance_) precision_.push_back(linalg::pseudo_inverse(each));
  }

  /// The expected values at the positions `gaps`, by conjugate gradients on the precision matrix P:
  /// P(gaps, gaps) x = -P(gaps, rest) sample. The covariance of the gaps is the preconditioner.
  Sample expected(Sample sample, std::span<const Index> gaps) {
    for (const Index i : gaps) sample[i] = 0;
    const auto at_gaps = [&](const std::vector<Matrix>& matrices, const Sample& values) {
      const Sample all = apply(matrices, values);
      Sample some(all.size());
      for (const Index i : gaps) some[i] = all[i];
      return some;
    };
    Sample residual = at_gaps(precision_, sample);
    Sample direction = at_gaps(covariance_, residual);
    double size = dot(residual, direction);
    const double enough = 1e-24 * size;
    for (int step = 0; step < 2000 && size > enough; ++step) {
      const Sample image = at_gaps(precision_, direction);
      const double length = size / dot(direction, image);
      for (const Index i : gaps) {
        sample[i] -= length * direction[i];
        residual[i] -= length * image[i];
      }
      const Sample next = at_gaps(covariance_, residual);
      const double before = std::exchange(size, dot(residual, next));
      for (const Index i : gaps) direction[i] = next[i] + size / before * direction[i];
    }
    return sample;
  }

 private:
  /// A few samples say little about one frequency, so each borrows from the mean of all, and every
  /// channel has a little variation of its own. Half or twice these shares moves the errors of
  /// docs/gaps.md by less than 1 %.
  void regularise(linalg::Frequencies frequencies) {
    constexpr double pooled = 0.3;
    constexpr double own = 0.01;
    const Index channels = spectrum_.cols();
    std::vector<double> traces(covariance_.size());
    Matrix pool(channels, channels);
    for (Index k = 0; k < frequencies.count(); ++k) {
      for (Index i = 0; i < channels; ++i) traces[k] += covariance_[k](i, i).real();
      const double weight =
          traces[k] > 0 ? frequencies.multiplicity(k) / to_double(frequencies.times) / traces[k]
                        : 0;
      for (Index i = 0; i < channels * channels; ++i) {
        const Complex value = covariance_[k].values()[i];
        pool.values()[i] += weight * (frequencies.complex ? value : value.real());
      }
    }
    // The floor bounds the condition number, where smooth data has no power at some frequencies.
    const double floor = std::max(1e-9 * std::ranges::max(traces), 1e-100);
    for (Index k = 0; k < frequencies.count(); ++k) {
      Matrix& each = covariance_[k];
      for (Index i = 0; i < channels * channels; ++i)
        each.values()[i] = (1 - pooled) * each.values()[i] + pooled * traces[k] * pool.values()[i];
      for (Index i = 0; i < channels; ++i)
        each(i, i) += (own * traces[k] + floor) / to_double(channels);
    }
  }

  Sample apply(const std::vector<Matrix>& matrices, Sample values) {
    transform_->forward(values.data(), spectrum_.view());
    for (Index k = 0; k < spectrum_.rows(); ++k) {
      const Matrix product =
          linalg::product(matrices[k], ConstView{&spectrum_(k, 0), spectrum_.cols(), 1, 1});
      std::ranges::copy(product.values(), spectrum_.view().row(k).begin());
    }
    transform_->backward(spectrum_, values.data());
    return values;
  }

  std::unique_ptr<linalg::TimeTransform> transform_;
  Matrix spectrum_;
  std::vector<Matrix> covariance_;
  std::vector<Matrix> precision_;
};

/// The history as deviations from its mean, each channel in multiples of its own spread.
struct Deviations {
  Sample mean;
  Sample scale;  ///< for each value, that of its channel
  std::vector<Sample> samples;

  Deviations(std::span<const double> history, Index channels, Index count, Shape shape)
      : mean(channels * shape.doubles_per_tube()), scale(mean.size()), samples(count, mean) {
    const Index tube = shape.doubles_per_tube();
    const Index parts = shape.complex ? 2 : 1;
    // A few samples cannot show how samples differ, so a share of their mean's course stands in.
    const double doubt = doubt_of_mean(count);
    if (doubt > 0) samples.push_back(mean);
    for (Index channel = 0; channel < channels; ++channel) {
      const auto rows = history.subspan(channel * count * tube, count * tube);
      const linalg::Spread spread = linalg::spread_of(rows, shape.complex);
      const double size = std::max(
          {spread.norm / std::sqrt(to_double(spread.count)), 1e-9 * std::abs(spread.mean), 1e-300});
      for (Index t = 0, i = channel * tube; t < tube; ++t, ++i) {
        scale[i] = size;
        for (Index j = 0; j < count; ++j) mean[i] += rows[j * tube + t] / to_double(count);
        for (Index j = 0; j < count; ++j) samples[j][i] = (rows[j * tube + t] - mean[i]) / size;
        const double level = t % parts == 0 ? spread.mean.real() : spread.mean.imag();
        if (doubt > 0) samples.back()[i] = doubt * (mean[i] - level) / size;
      }
    }
  }
};

/// The combination of `samples` that is nearest to `wanted` where that is not NaN, if it leaves
/// next to nothing, as for runs of a simulation; and else zeros.
Sample exact_combination(std::span<const Sample> samples, const Sample& wanted) {
  // Most days of the data in docs/gaps.md leave over 0.3 of their deviation, and three of the
  // paper's four simulations less than 0.01.
  constexpr double exact = 0.03;
  std::vector<Index> known;
  for (Index i = 0; i < std::ssize(wanted); ++i) {
    if (!std::isnan(wanted[i])) known.push_back(i);
  }
  const Index count = std::ssize(samples);
  Sample combination(wanted.size());
  // Each direction of the samples needs three readings, lest it fit them by chance.
  const Index most = std::min(count, std::ssize(known) / 3);
  if (most < std::min<Index>(count, 4)) return combination;
  Matrix both(std::ssize(known), count + 1);
  for (Index i = 0; i < both.rows(); ++i) {
    for (Index j = 0; j <= count; ++j) both(i, j) = (j < count ? samples[j] : wanted)[known[i]];
  }
  linalg::RowCompressor compressor(both.rows(), both.cols());
  compressor.absorb(both, 0);
  const ConstView r = compressor.factor();
  const linalg::Svd factors = linalg::svd(r.left(count));
  const Index rank = std::min(most, linalg::count_above(factors.values, 1e-9 * factors.values[0]));
  Matrix rest(r.col_block({count, count + 1}));
  const double whole = linalg::squared_norm(rest.values());
  const Matrix weights = linalg::product(linalg::pseudo_inverse(factors, rank), rest);
  linalg::multiply_add(-1, r.left(count), linalg::Op::plain, weights, linalg::Op::plain, 1,
                       rest.view());
  if (linalg::squared_norm(rest.values()) > exact * exact * whole) return combination;
  for (Index j = 0; j < count; ++j) {
    for (std::size_t i = 0; i < wanted.size(); ++i)
      combination[i] += weights(j, 0).real() * samples[j][i];
  }
  return combination;
}

void fill_sample(Sample& sample, const Deviations& history, LagCovariance& covariance) {
  std::vector<Index> gaps;
  Sample rest(sample.size());
  for (Index i = 0; i < std::ssize(sample); ++i) {
    if (std::isnan(sample[i])) gaps.push_back(i);
    // The limit is for a channel that never changed in training, and so has no scale.
    rest[i] = std::clamp((sample[i] - history.mean[i]) / history.scale[i], -1e6, 1e6);
  }
  const Sample combination = exact_combination(history.samples, rest);
  std::ranges::transform(rest, combination, rest.begin(), std::minus());
  rest = covariance.expected(std::move(rest), gaps);
  for (const Index i : gaps)
    sample[i] = history.mean[i] + history.scale[i] * (combination[i] + rest[i]);
}

/// Collective.
std::vector<double> whole_history(const ModelData& model) {
  const Communicator& comm = model.comm();
  const Index size = history_size(model.summary, model.history.samples);
  std::vector<double> all;
  comm.agree([&] { all.resize(size); });
  std::ranges::copy(model.history.share,
                    all.begin() + even_share(size, comm.size(), comm.rank()).begin);
  comm.sum_each(all);
  return all;
}

}  // namespace

SensorHistory history_of(const ModelData& model, std::span<const double> seen,
                         std::span<const Complex> levels) {
  const Shape shape = model.summary.shape;
  const Index tube = shape.doubles_per_tube();
  const std::vector<Index> rows = channel_rows(model.summary);
  // Enough for a covariance of the channels; they are spread evenly over all.
  SensorHistory history{std::min(shape.samples, std::max<Index>(256, 2 * std::ssize(rows)))};
  if (model.summary.recall) history.samples = 0;
  const Range own = even_share(history_size(model.summary, history.samples), model.comm().size(),
                               model.comm().rank());
  history.share.reserve(own.size());
  for (Index channel = 0, position = 0; channel < std::ssize(rows); ++channel) {
    const auto scaled = seen.subspan(channel * shape.doubles_per_row(), shape.doubles_per_row());
    std::vector<double> row(scaled.begin(), scaled.end());
    for (std::size_t i = 0; levels[channel] != 0.0 && i < row.size(); ++i)
      row[i] += shape.complex && i % 2 == 1 ? levels[channel].imag() : levels[channel].real();
    model.scaling.undo({rows[channel], rows[channel] + 1}, row);
    const auto [least, most] = std::ranges::minmax(row);
    history.ranges.insert(history.ranges.end(), {least, most});
    for (Index j = 0; j < history.samples; ++j) {
      const double* sample = &row[j * shape.samples / history.samples * tube];
      for (Index t = 0; t < tube; ++t) {
        if (own.contains(position++)) history.share.push_back(sample[t]);
      }
    }
  }
  return history;
}

void fill_reading_gaps(const ModelData& model, std::span<double> readings,
                       std::span<const Index> gappy, Index memory) {
  const Communicator& comm = model.comm();
  const Shape shape = model.summary.shape;
  const Index tube = shape.doubles_per_tube();
  const Index channels = count_channels(model.summary);
  const Index samples = std::ssize(readings) / channels / tube;
  if (model.history.samples == 0) {
    const Index parts = shape.complex ? 2 : 1;
    for (Index i = 0; i < channels * samples * parts; ++i)
      linalg::draw_lines(readings.subspan(i / parts * tube, tube).subspan(i % parts), parts);
    return;
  }
  const linalg::Frequencies frequencies = linalg::frequencies_of(shape);
  // The history, its deviations and their complex copy; the two matrices of each slice; the
  // results.
  const double needed =
      to_double(channels) *
      (to_double(tube * (4 * model.history.samples + std::ssize(gappy))) * real_bytes +
       2 * to_double(frequencies.count() * channels) * complex_bytes);
  if (needed > to_double(memory)) {
    throw Error(Error::Code::over_budget, option("memory"),
                fmt::format("filling the gaps of the readings needs {} more",
                            bytes_text(needed - to_double(memory))),
                "raise it by that much");
  }
  const std::vector<double> all = whole_history(model);
  const Range own = even_share(std::ssize(gappy), comm.size(), comm.rank());
  std::vector<double> filled(gappy.size() * channels * tube);
  const auto tube_of = [&](Index number, Index channel) {
    return &readings[(channel * samples + gappy[number]) * tube];
  };
  comm.agree([&] {
    if (own.empty()) return;
    const Deviations history(all, channels, model.history.samples, shape);
    LagCovariance covariance(history.samples, frequencies);
    for (Index number = own.begin; number < own.end; ++number) {
      Sample sample(channels * tube);
      for (Index channel = 0; channel < channels; ++channel)
        std::copy_n(tube_of(number, channel), tube, &sample[channel * tube]);
      fill_sample(sample, history, covariance);
      std::ranges::copy(sample, &filled[number * channels * tube]);
    }
  });
  comm.sum_each(filled);
  for (Index i = 0; i < std::ssize(gappy) * channels; ++i)
    std::copy_n(&filled[i * tube], tube, tube_of(i / channels, i % channels));
}

}  // namespace tqdeim
