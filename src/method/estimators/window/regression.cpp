#include "method/estimators/window/regression.hpp"

#include <cmath>
#include <numeric>

#include "core/failure.hpp"
#include "core/random.hpp"
#include "instants/expectation.hpp"
#include "linalg/real.hpp"

// With F the features of the instants and Y their amounts less the course, the weights solve
//
//   (F^T F + ridge P) W = F^T Y,
//
// whose sums can be added up over blocks, threads and ranks. As in Nyström's method, P is the
// centres' own kernel for the kernel's features, and else the identity, so that one ridge suits all
// features. A small ridge would be lost in the rounding of those sums. So for it the features are
// first whitened by the Cholesky factor of P, which takes as long again. The leading block of the
// same sums gives the linear map for gaps.
namespace tqdeim {
namespace {

using linalg::Op;

/// Takes the means out of the sums, so that the constant feature, which is the last, has no ridge.
/// Its row then has the means of the features and of the amounts.
void centre_sums(RealMatrix& sums) {
  const Index last = sums.rows() - 1;
  const double count = sums(last, last);
  for (double& sum : sums.view().row(last)) sum /= count;
  for (Index i = 0; i < last; ++i) {
    for (Index j = 0; j < sums.cols(); ++j) sums(i, j) -= count * sums(last, i) * sums(last, j);
  }
}

/// The Cholesky factor of with_ridge, with a ridge that is raised until there is one.
RealMatrix factor_with_ridge(ConstRealView a, double& ridge, ConstRealView penalty = {}) {
  for (; std::isfinite(ridge); ridge *= 10) {
    RealMatrix factor = with_ridge(a, ridge, penalty);
    if (linalg::cholesky(factor.view())) return factor;
  }
  fail(option("method"), "the regression of the window has no solution",
       "check the data for extreme values");
}

/// The weights of the first features, whose sums have this Cholesky factor, and below them those of
/// the constant.
RealMatrix weights_of(const RealMatrix& centred_sums, const RealMatrix& factor) {
  const Index last = centred_sums.rows() - 1;
  const Index size = factor.rows();
  const ConstRealView amounts = centred_sums.view().col_block({last + 1, centred_sums.cols()});
  RealMatrix weights(amounts.top(size + 1));
  const RealView slopes = weights.view().top(size);
  const RealView constant = weights.view().row_block({size, size + 1});
  linalg::solve_factored(factor, slopes);
  copy(amounts.row_block({last, last + 1}), constant);
  linalg::multiply_add(-1, centred_sums.view().row_block({last, last + 1}).left(size), Op::plain,
                       slopes, Op::plain, 1, constant);
  return weights;
}

/// How far guessed inputs move what the kernel adds, for each unit of doubt, as a share of what it
/// adds. It is the worst of three trials: a gap, a failed sensor, and the start of a record.
double caution_of(const WindowMap& map, const RealMatrix& inputs, const RealMatrix& bins) {
  WindowMap::Parts parts;
  map.split(inputs, parts);
  const RealMatrix added = parts.beyond;
  Expectation expectation(map.precision);
  const double worth = linalg::squared_norm(added.values()) / to_double(inputs.rows());
  double most = 0;
  for (int trial = 0; trial < 3 && worth > 0; ++trial) {
    RealMatrix guessed = inputs;
    double doubt = 0;
    for (Index i = 0; i < inputs.rows(); ++i) {
      std::vector<double> variances(map.gap_bins());
      const Index channel = i % map.channels();
      for (Index j = 0; j < map.gap_bins(); ++j) {
        const bool lost = trial == 0 ? j == channel
                          : trial == 1
                              ? j % map.channels() == channel
                              : j >= map.bin_inputs() - map.channels() && j >= map.channels();
        if (lost) variances[j] = INFINITY;
      }
      RealMatrix own(bins.view().row_block({i, i + 1}));
      expectation.fill(variances, own.values());
      const std::span<const double> left = expectation.variances_left();
      doubt = std::accumulate(left.begin(), left.begin() + map.bin_inputs(), doubt);
      std::copy_n(own.values().begin(), map.bin_inputs(), &guessed(i, 0));
    }
    map.split(guessed, parts);
    RealMatrix& moved = parts.beyond;
    std::ranges::transform(moved.values(), added.values(), moved.values().begin(), std::minus());
    if (doubt > 0) most = std::max(most, linalg::squared_norm(moved.values()) / doubt / worth);
  }
  return most;
}

}  // namespace

RealMatrix running_totals(ConstRealView values) {
  RealMatrix totals(values.rows + 1, values.cols);
  for (Index i = 0; i < values.rows; ++i) {
    for (Index j = 0; j < values.cols; ++j) totals(i + 1, j) = totals(i, j) + values(i, j);
  }
  return totals;
}

WindowRegression::WindowRegression(const WindowRecord& record, const WindowSettings& settings,
                                   std::span<const Index> all, std::span<const Index> some)
    : record_(record), some_(some.begin(), some.end()), map_{settings} {
  map_.reading_course = course_of(all, record.readings, true);
  map_.amount_course = course_of(all, record.amounts, false);
  if (settings.spacing > 0) {
    RealMatrix course(settings.period, map_.channels());
    for (Index step = 0; step < settings.period; ++step)
      map_.add_course(map_.reading_course, step, 1, course.view().row(step));
    course_totals_ = running_totals(course);
  }
  some_inputs_ = raw_inputs(some);
  set_scales(some_inputs_);
  for (Index i = 0; i < some_inputs_.rows(); ++i) map_.standardise(some_inputs_.view().row(i));
  map_.centres = inputs_of(thinned(some, settings.width > 0 ? settings.centres : 0));
  map_.settings.centres = map_.centres.rows();
  RealMatrix kernel(map_.centres.rows(), map_.centres.rows());
  map_.kernel(map_.centres, kernel.view());
  // Centres can coincide, as at the start of runs that all start alike.
  double jitter = is_noisy(settings) ? 1e-6 : 1e-9;
  if (is_noisy(settings)) {
    for (Index i = 0; i < kernel.rows(); ++i) kernel(i, i) += jitter;
    penalty_ = std::move(kernel);
  } else {
    root_ = factor_with_ridge(kernel, jitter);
  }
}

// Each knot is the mean of the values around it, with weights that fall to zero at the next knots.
RealMatrix WindowRegression::course_of(std::span<const Index> instants, ConstRealView values,
                                       bool by_step) const {
  RealMatrix course(count_knots(map_.settings), values.cols);
  std::vector<double> weights(course.rows());
  for (const Index instant : instants) {
    const std::span<const double> row = values.row(by_step ? record_.steps[instant] : instant);
    const auto add = [&](Index knot, double weight) {
      weights[knot] += weight;
      for (Index j = 0; j < values.cols; ++j) course(knot, j) += weight * row[j];
    };
    const auto [knot, next] = knot_at(map_.settings, position(instant));
    add(knot, 1 - next);
    if (next > 0) add(knot + 1, next);
  }
  for (Index knot = 0; knot < course.rows(); ++knot) {
    for (Index j = 0; j < values.cols; ++j) {
      course(knot, j) = weights[knot] > 0 ? course(knot, j) / weights[knot]
                                          : course(std::max<Index>(knot - 1, 0), j);
    }
  }
  return course;
}

void WindowRegression::set_bins(Index instant, Index window, std::span<double> bins) const {
  const Index channels = map_.channels();
  const Index now = position(instant);
  const Index start = record_.steps[instant] - now;
  const Index first = record_.past.empty() ? 0 : -record_.past[start / record_.times];
  // Adds `factor` times the sum of each channel's deviations over some steps.
  const auto add = [&](Range steps, double factor, double* to) {
    const double* const last = steps.size() == 1 ? &record_.readings(start + steps.begin, 0)
                                                 : &record_.totals(start + steps.end, 0);
    // A single step is exact without the totals, whose first row is zero.
    const double* const before = &record_.totals(steps.size() == 1 ? 0 : start + steps.begin, 0);
    if (const Index period = course_totals_.rows() - 1; period > 0) {
      // Most bins lie within the period, and dividing would take longer than the sums.
      const bool inside = steps.begin >= 0 && steps.end < period;
      const Range own =
          inside ? steps : Range{floor_mod(steps.begin, period), floor_mod(steps.end, period)};
      const double* const course_last = &course_totals_(own.end, 0);
      const double* const course_before = &course_totals_(own.begin, 0);
      const double turns = inside ? 0 : to_double((steps.size() - own.end + own.begin) / period);
      for (Index c = 0; c < channels; ++c)
        to[c] += factor * (last[c] - before[c] -
                           (turns * course_totals_(period, c) + course_last[c] - course_before[c]));
    } else {
      const double* const level = &map_.reading_course(0, 0);
      for (Index c = 0; c < channels; ++c)
        to[c] += factor * (last[c] - before[c] - to_double(steps.size()) * level[c]);
    }
  };
  std::fill_n(bins.begin(), count_bins(window) * channels, 0);
  for (Index bin = 0; bin < count_bins(window); ++bin) {
    const Range lags = lags_of(bin, window);
    const Range steps{std::max(now + 1 - lags.end, first), std::max(now + 1 - lags.begin, first)};
    const double share = 1 / to_double(lags.size());
    if (!steps.empty()) add(steps, share, &bins[bin * channels]);
    // Before the start, the first step stands in.
    if (steps.size() < lags.size())
      add({first, first + 1}, share * to_double(lags.size() - steps.size()), &bins[bin * channels]);
  }
}

RealMatrix WindowRegression::raw_inputs(std::span<const Index> instants) const {
  RealMatrix inputs(std::ssize(instants), map_.inputs());
  for (Index i = 0; i < inputs.rows(); ++i) {
    set_bins(instants[i], map_.settings.steps, inputs.view().row(i));
    map_.set_clock(position(instants[i]), inputs.view().row(i));
  }
  return inputs;
}

RealMatrix WindowRegression::gap_bins_of(std::span<const Index> instants) const {
  RealMatrix bins(std::ssize(instants), map_.gap_bins());
  for (Index i = 0; i < bins.rows(); ++i) {
    set_bins(instants[i], gap_steps(map_.settings.steps), bins.view().row(i));
    map_.standardise_bins(bins.view().row(i));
  }
  return bins;
}

RealMatrix WindowRegression::precision_of(std::span<const Index> instants, double ridge) const {
  RealMatrix sums(map_.gap_bins(), map_.gap_bins());
  for_each_piece({0, std::ssize(instants)}, 512, [&](Range piece) {
    linalg::add_gram(gap_bins_of(instants.subspan(piece.begin, piece.size())), sums.view());
  });
  RealMatrix inverse = RealMatrix::identity(sums.rows());
  linalg::solve_lower(factor_with_ridge(sums, ridge), Op::plain, inverse.view());
  linalg::multiply_add(to_double(std::ssize(instants)), inverse, Op::adjoint, inverse, Op::plain, 0,
                       sums.view());
  return sums;
}

// The bins together get the variance 1. The angle and the course each get that of the clock.
void WindowRegression::set_scales(const RealMatrix& inputs) {
  RealMatrix& scales = map_.scales = RealMatrix(2, inputs.cols());
  const double count = to_double(inputs.rows());
  for (Index i = 0; i < inputs.rows(); ++i) {
    for (Index j = 0; j < inputs.cols(); ++j) scales(0, j) += inputs(i, j);
  }
  for (double& mean : scales.view().row(0)) mean /= count;
  std::vector<double> squares(inputs.cols());
  for (Index i = 0; i < inputs.rows(); ++i) {
    for (Index j = 0; j < inputs.cols(); ++j) squares[j] += std::norm(inputs(i, j) - scales(0, j));
  }
  // Readings that do not vary must not have their rounding errors magnified.
  const double least = 1e-9 * std::sqrt(linalg::squared_norm(map_.reading_course.values()) /
                                        to_double(map_.reading_course.rows()));
  const auto spread = [&](Range some) {
    const double variance =
        std::accumulate(squares.begin() + some.begin, squares.begin() + some.end, 0.0) / count;
    return std::sqrt(variance) > least ? std::sqrt(variance) : 1e100;
  };
  const Index bins = map_.bin_inputs();
  const std::span<double> divisors = scales.view().row(1);
  std::ranges::fill(divisors, spread({0, bins}));
  if (map_.settings.clock == 0) return;
  std::ranges::fill(divisors.subspan(bins, 2), 1 / map_.settings.clock);
  std::ranges::fill(divisors.subspan(bins + 2),
                    spread({bins + 2, inputs.cols()}) / map_.settings.clock);
}

RealMatrix WindowRegression::inputs_of(std::span<const Index> instants) const {
  RealMatrix inputs = raw_inputs(instants);
  for (Index i = 0; i < inputs.rows(); ++i) map_.standardise(inputs.view().row(i));
  return inputs;
}

RealMatrix WindowRegression::features_of(ConstRealView inputs) const {
  RealMatrix features;
  map_.set_features(inputs, features);
  linalg::solve_rows(root_, features.view().col_block(whitened()));
  return features;
}

RealMatrix WindowRegression::deviations(std::span<const Index> instants) const {
  RealMatrix all(std::ssize(instants), record_.amounts.cols);
  for (Index i = 0; i < all.rows(); ++i) {
    std::ranges::copy(record_.amounts.row(instants[i]), all.view().row(i).begin());
    map_.add_course(map_.amount_course, position(instants[i]), -1, all.view().row(i));
  }
  return all;
}

RealMatrix WindowRegression::empty_sums() const {
  return {map_.features(), map_.features() + record_.amounts.cols};
}

void WindowRegression::add(std::span<const Index> instants, ConstRealView inputs,
                           RealMatrix& sums) const {
  const RealMatrix features = features_of(inputs);
  linalg::add_gram(features, sums.view().left(sums.rows()));
  linalg::multiply_add(1, features, Op::adjoint, deviations(instants), Op::plain, 1,
                       sums.view().col_block({sums.rows(), sums.cols()}));
}

void WindowRegression::add(std::span<const Index> instants, RealMatrix& sums) const {
  for_each_piece({0, std::ssize(instants)}, 512, [&](Range piece) {
    const std::span<const Index> some = instants.subspan(piece.begin, piece.size());
    add(some, inputs_of(some), sums);
  });
}

RidgePath WindowRegression::path(std::span<const Index> held) const {
  RealMatrix sums = empty_sums();
  for_each_piece({0, std::ssize(some_)}, 512, [&](Range piece) {
    add(std::span(some_).subspan(piece.begin, piece.size()), some_inputs_.view().row_block(piece),
        sums);
  });
  centre_sums(sums);
  const Index size = sums.rows() - 1;
  RealMatrix features = features_of(inputs_of(held));
  RealMatrix truth = deviations(held);
  for (Index i = 0; i < truth.rows(); ++i) {
    for (Index j = 0; j < size; ++j) features(i, j) -= sums(size, j);
    for (Index j = 0; j < truth.cols(); ++j) truth(i, j) -= sums(size, size + 1 + j);
  }
  const ConstRealView top = sums.view().top(size);
  return {RealMatrix(features.view().left(size)), RealMatrix(top.left(size)),
          RealMatrix(top.col_block({size + 1, sums.cols()})), std::move(truth), penalty_};
}

WindowMap WindowRegression::finish(RealMatrix sums, std::span<const Index> instants) && {
  const Index size = sums.rows() - 1;
  const double count = sums(size, size);
  centre_sums(sums);
  double& ridge = map_.settings.ridge = std::max(map_.settings.ridge, 1e-13 * count);
  map_.weights =
      weights_of(sums, factor_with_ridge(sums.view().top(size).left(size), ridge, penalty_));
  linalg::solve_lower(root_, Op::adjoint, map_.weights.view().row_block(whitened()));

  // Gaps are filled by factoring parts of the precision, which loses the digits of its condition.
  const Index bins = map_.bin_inputs();
  double linear_ridge = std::max(ridge, 1e-10 * count);
  map_.fallback =
      weights_of(sums, factor_with_ridge(sums.view().top(bins).left(bins), linear_ridge));
  map_.precision = precision_of(instants, linear_ridge);
  const std::vector<Index> probes = thinned(instants, 128);
  map_.caution = RealMatrix(1, 1);
  map_.caution(0, 0) = caution_of(map_, inputs_of(probes), gap_bins_of(probes));
  return std::move(map_);
}

}  // namespace tqdeim
