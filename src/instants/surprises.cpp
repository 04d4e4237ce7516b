#include "instants/surprises.hpp"

#include <cmath>
#include <tuple>
#include <utility>

#include "core/lists.hpp"

namespace tqdeim {

std::string name_of(Alarm::Kind kind) {
  return std::array{"jump", "spike", "unrest", "offset", "range", "stuck"}.at(
      static_cast<std::size_t>(kind));
}

Surprises::Surprises(const Witness& witness, bool with_kernel)
    : witness_(&witness),
      predictor_(witness, with_kernel),
      inputs_(witness.inputs()),
      ring_(witness.settings.span, witness.settings.channels),
      totals_(ring_.rows(), 2),
      sums_(2, ring_.cols()),
      sorted_(ring_.cols()) {}

void Surprises::reserve() {
  without_.reserve(witness_->sensors());
  predictor_.reserve();
}

void Surprises::restart(bool with_kernel, std::span<const Index> without,
                        std::optional<Index> also) {
  without_.assign(without.begin(), without.end());
  if (also) without_.push_back(*also);
  wants_guesses_ = with_kernel && !without_.empty();
  predictor_.allow_kernel(with_kernel);
  steps_ = without_kernel_ = 0;
  for (RealMatrix* each : {&ring_, &totals_, &sums_}) std::ranges::fill(each->values(), 0);
}

void Surprises::exchange(Archive& archive) {
  const Index sensors = witness_->sensors();
  Index count = std::ssize(without_);
  archive.count(count, 0, sensors);
  without_.resize(sensors);
  for (Index& sensor : without_) archive.count(sensor, 0, sensors - 1);
  without_.resize(count);
  bool with_kernel = predictor_.allows_kernel();
  archive.flag(with_kernel);
  predictor_.allow_kernel(with_kernel);
  archive.flag(wants_guesses_);
  Archive::require(!wants_guesses_ || count > 0);
  archive.count(steps_, 0, unlimited / 4);
  archive.count(without_kernel_);
  for (RealMatrix* each : {&ring_, &totals_, &sums_}) archive.numbers(each->values());
}

void Surprises::next(ConstRealView past, Index position, bool padded) {
  const Witness& witness = *witness_;
  witness.set_inputs(past, position, padded, inputs_);
  for (const Index sensor : without_) {
    if (!wants_guesses_)
      std::fill_n(&inputs_[witness.inputs_of(sensor).begin], witness.inputs_of(sensor).size(), NAN);
  }
  predictor_.predict(inputs_);
  // Guesses in the place of readings are far rougher than those, and one or two readings do not yet
  // show where a course is going.
  if (wants_guesses_ || (padded && Range{2, 4}.contains(past.rows)))
    std::ranges::fill(predictor_.jump, 0);
  without_kernel_ = predictor_.used_kernel ? std::max<Index>(without_kernel_ - 1, 0) : ring_.rows();
  // One spike is no offset, so in the sums it counts only up to its own limit.
  const auto count = [&, most = witness.limits(1, Witness::spike)](Index channel, double surprise,
                                                                   double sign) {
    const double clipped = std::isnan(surprise) ? 0 : std::clamp(surprise, -most, most);
    sums_(0, channel) += sign * clipped;
    sums_(1, channel) += sign * clipped * clipped;
  };
  const Index slot = steps_++ % ring_.rows();
  totals_(slot, 0) = totals_(slot, 1) = 0;
  for (Index c = 0; c < ring_.cols(); ++c) {
    const bool left_out = std::ranges::count(without_, c / witness.settings.each) > 0;
    const double surprise =
        left_out ? NAN : (past(past.rows - 1, c) - predictor_.guess[c]) / predictor_.deviation[c];
    count(c, std::exchange(ring_(slot, c), surprise), -1);
    count(c, surprise, 1);
    if (std::isnan(surprise)) continue;
    totals_(slot, 0) += surprise * surprise;
    ++totals_(slot, 1);
  }
}

std::array<double, 4> Surprises::signs(Index channel) const {
  const double span = to_double(ring_.rows());
  return {predictor_.jump[channel], std::fmax(std::abs(at(0, channel)), 0),
          std::sqrt(std::max(sums_(1, channel), 0.0) / span), std::abs(sums_(0, channel)) / span};
}

double Surprises::shared_unrest() const {
  if (witness_->sensors() < 4) return 0;
  std::ranges::copy(sums_.view().row(1), sorted_.begin());
  return std::sqrt(std::max(lower_median(sorted_), 0.0) / to_double(ring_.rows()));
}

double Surprises::trouble(Index sensor, Witness::Sign first) const {
  const Index each = witness_->settings.each;
  double most = 0;
  for (Index c = sensor * each; c < (sensor + 1) * each; ++c) {
    const std::array all = signs(c);
    for (Index i = first; i < std::ssize(all); ++i) most = std::max(most, all.at(i) / limit(i));
  }
  return most;
}

double Surprises::trouble() const {
  double most = shared_unrest() / limit(Witness::shared_unrest);
  for (Index sensor = 0; sensor < witness_->sensors(); ++sensor)
    most = std::max(most, trouble(sensor));
  return most;
}

double Surprises::trouble_of_jumps() const {
  return std::ranges::max(predictor_.jump) / limit(Witness::jump);
}

Alarm::Kind Surprises::kind() const {
  Index last = shared_unrest() > limit(Witness::shared_unrest) ? Witness::unrest : Witness::jump;
  for (Index c = 0; c < ring_.cols(); ++c) {
    for (Index i = last + 1; i <= Witness::offset; ++i) last = signs(c).at(i) > limit(i) ? i : last;
  }
  return static_cast<Alarm::Kind>(last);
}

// The run with the largest sum of surprise^2 - 4, by Kadane's scan.
Range Surprises::lags_of_trouble(Index sensor) const {
  const Index each = witness_->settings.each;
  Range best{0, 1};
  if (trouble(sensor) > 1 && trouble(sensor, Witness::spike) <= 1) return best;
  double most = -HUGE_VAL;
  double sum = 0;
  for (Index lag = 0, begin = 0; lag < std::min(steps_, ring_.rows()); ++lag) {
    if (sum <= 0) std::tie(sum, begin) = std::pair(0.0, lag);
    double size = 0;
    for (Index c = sensor * each; c < (sensor + 1) * each; ++c)
      size = std::fmax(size, std::abs(at(lag, c)));
    sum += std::pow(std::min(size, limit(Witness::spike)), 2) - 4;
    if (sum > most) std::tie(most, best) = std::pair(sum, Range{begin, lag + 1});
  }
  return best;
}

double Surprises::recent_size() const {
  double squares = 0;
  double count = 0;
  for (Index lag = 0; lag < std::min(steps_, std::max<Index>(ring_.rows() / 3, 2)); ++lag) {
    squares += totals_((steps_ - 1 - lag) % ring_.rows(), 0);
    count += totals_((steps_ - 1 - lag) % ring_.rows(), 1);
  }
  return count > 0 ? std::sqrt(squares / count) : NAN;
}

}  // namespace tqdeim
