#include "instants/widths.hpp"

#include <cmath>
#include <numeric>

#include "linalg/real.hpp"

namespace tqdeim {

double Knots::at(Index position, Index age) const {
  return period > 0 ? to_double(position) / to_double(spacing())
                    : std::min(std::log2(to_double(age + 1)), 8.0);
}

double Knots::between(std::span<const double> values, double at) {
  const auto knot = static_cast<std::size_t>(at);
  const double next = at - static_cast<double>(knot);
  return next > 0 ? values[knot] + next * (values[knot + 1] - values[knot]) : values[knot];
}

// Beyond the misfits that validation has shown, the width grows at least in proportion.
double Widths::factor(double misfit, double height) const {
  const double size = steadied(misfit);
  const double known_height =
      std::clamp(height, slopes(0, lowest), std::max(slopes(0, lowest), slopes(0, highest)));
  return std::exp(slopes(0, constant) + slopes(0, by_misfit) * std::log(size) +
                  slopes(0, by_height) * std::asinh(known_height)) *
         std::pow(std::max(size / slopes(0, known_misfit), 1.0),
                  std::max(1 - slopes(0, by_misfit), 0.0));
}

double Widths::quantile(Index which, double level) const {
  const double at = -16 * std::log1p(-level);
  const double last = to_double(levels - 1);
  return Knots::between(quantiles.view().row(which), std::min(at, last)) * std::max(at / last, 1.0);
}

Outlook::Outlook(const Witness& witness, const Widths& widths, Index instants)
    : table(instants, columns(witness, widths)), witness_(&witness), widths_(&widths) {}

Outlook::Gaps Outlook::gaps_before(Index step) const {
  // Without a period the profile has the start, and a window that starts afresh has learnt it.
  const Witness::Settings& settings = witness_->settings;
  const bool lacks_history =
      settings.period > 0 && (!settings.afresh || step % settings.period != 0);
  Gaps gaps(settings.channels, {lacks_history ? Widths::ages : 0, 0});
  return gaps;
}

double Outlook::lacking_history(Gap gap) const {
  const auto left = [&](Index age) { return age < Widths::ages ? widths_->recovery(0, age) : 0; };
  return left(gap.since) - left(gap.since + gap.length);
}

void Outlook::set(Index instant, const Watch& watch, std::span<const double> readings,
                  std::span<const Index> dead, Gaps& gaps) {
  const Witness& witness = *witness_;
  const Widths& widths = *widths_;
  const Predictor& predictor = watch.surprises().predictor();
  const Index channels = witness.settings.channels;
  const std::span<double> row = table.view().row(instant);
  const std::span<double> doubt = row.subspan(doubts, widths.losses());
  std::ranges::fill(row, 0);
  row[knot] = widths.knots.at(watch.position(), watch.age());
  row[factor] = widths.factor(watch.misfit(), watch.height());
  // The losses miss this part: a training sample is found again from fewer sensors, and a least-
  // squares fit grows unstable as its spare readings go.
  if (!widths.causal) {
    const double spare = to_double(std::max<Index>(channels - widths.needed, 0)) + 0.1;
    row[factor] *= std::sqrt(spare / std::max(spare - to_double(std::ssize(dead)), 0.1));
  }
  const double unlike = std::fmax(watch.misfit() / widths.slopes(0, Widths::known_misfit), 1);
  const std::span<const double> usual = witness.facts.view().row(Witness::usual);
  row[strangeness] = (unlike * unlike - 1) * std::pow(widths.slopes(0, Widths::known_misfit), 2) *
                     linalg::squared_norm(usual) / to_double(channels);
  if (witness.settings.afresh && watch.position() == 0) gaps = gaps_before(0);
  for (Index c = 0; c < channels; ++c) {
    const Index sensor = c / witness.settings.each;
    const bool missing = std::isnan(readings[c]);
    Gap& gap = gaps[c];
    if (widths.causal) doubt.back() += lacking_history(gap) / to_double(channels);
    // Gaps that follow closely count as one.
    gap = !missing ? Gap{gap.length, gap.since + 1}
                   : Gap{(gap.since < 4 ? gap.length + gap.since : 0) + 1, 0};
    if (missing) {
      const bool is_dead = widths.causal ? gap.length > std::min(Witness::memory, watch.age())
                                         : std::ranges::count(dead, c) > 0;
      doubt[sensor % widths.groups + (is_dead ? 0 : widths.groups)] +=
          predictor.company[c] *
          std::pow(unlike * predictor.deviation[c] / witness.facts(Witness::alone, c), 2);
    }
    const double spread = witness.facts(Witness::spread, c);
    const bool believed = !missing && !watch.suspects(sensor);
    row[doubts + widths.losses() + 2 * c] =
        believed ? readings[c] : witness.facts(Witness::mean, c) + spread * predictor.guess[c];
    row[doubts + widths.losses() + 2 * c + 1] =
        believed ? witness.facts(Witness::noise, c)
                 : spread * predictor.deviation[c] * (missing ? unlike : 1);
  }
  row[lacks] = std::reduce(doubt.begin(), doubt.end());
}

// Half of a gap's effect stays at its own steps.
void Outlook::spread_doubts(Range sample) {
  for (Index column = lacks; column < doubts + widths_->losses(); ++column) {
    double mean = 0;
    for (Index i = sample.begin; i < sample.end; ++i)
      mean += table(i, column) / to_double(sample.size());
    for (Index i = sample.begin; i < sample.end; ++i)
      table(i, column) = (table(i, column) + mean) / 2;
  }
}

void Outlook::bound(Index own, std::optional<Index> channel, Reach reach,
                    std::span<const double> field, std::span<double> lower,
                    std::span<double> upper) const {
  const Widths& widths = *widths_;
  const Index parts = std::ssize(field) / table.rows();
  const std::span<const double> row = widths.rows.view().row(own);
  const std::span<const double> profile = row.subspan(1, widths.knots.count());
  const std::span<const double> losses = row.last(widths.losses());
  for (Index t = 0; t < table.rows(); ++t) {
    const double* const now = &table(t, 0);
    double half = reach.errors * now[factor] * Knots::between(profile, now[knot]);
    if (now[lacks] + now[strangeness] > 0) {
      // With no reading at all, the error is about the row's own spread, which is its unit.
      const double most =
          std::max(std::ranges::max(losses), std::pow(std::max(now[factor], 1.0), 2));
      const double added = std::transform_reduce(losses.begin(), losses.end(), now + doubts, 0.0);
      half = std::sqrt(half * half + reach.surprises * reach.surprises *
                                         (std::min(added, most) + now[strangeness]));
    }
    for (Index i = t * parts; i < (t + 1) * parts; ++i) {
      double centre = field[i];
      double width = row[0] * half;
      // At a sensor the truth is near the reading, or near its guess, whatever the field says.
      if (channel) {
        const double* const known = now + doubts + widths.losses() + 2 * (*channel + i - t * parts);
        centre = known[0];
        width = reach.surprises * known[1];
      }
      width += 1e-14 * std::abs(centre);
      lower[i] = std::min(field[i], centre - width);
      upper[i] = std::max(field[i], centre + width);
    }
  }
}

}  // namespace tqdeim
