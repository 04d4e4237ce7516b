#include "instants/widths.hpp"

#include <cmath>
#include <numeric>

#include "linalg/plain.hpp"

namespace tqdeim {

/// Every interval allows for so much rounding.
constexpr double rounding_share = 1e-14;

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

void Outlook::start_gaps(Index step, Gaps& gaps) const {
  // Without a period the profile has the start, and a window that starts afresh has learnt it.
  const Witness::Settings& settings = witness_->settings;
  const bool lacks_history =
      settings.period > 0 && (!settings.afresh || step % settings.period != 0);
  gaps.assign(settings.channels, {lacks_history ? Widths::ages : 0, 0});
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
  if (witness.settings.afresh && watch.position() == 0) start_gaps(0, gaps);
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

double Outlook::added_at(Index instant, std::span<const double> losses) const {
  const double* const now = &table(instant, 0);
  if (now[lacks] == 0) return now[strangeness];
  // With no reading at all, the error is about the row's own spread, which is its unit.
  const double most = std::max(std::ranges::max(losses), std::pow(std::max(now[factor], 1.0), 2));
  const double added = std::transform_reduce(losses.begin(), losses.end(), now + doubts, 0.0);
  return std::min(added, most) + now[strangeness];
}

void Outlook::bound(Range own, std::span<const Reach> reaches, std::span<const double> fields,
                    std::span<double> lower, std::span<double> upper) const {
  struct Instant {
    Index knot;
    double before;  ///< the weights of that knot and of the next, times the factor
    double after;
    bool doubtful;
  };
  std::array<Instant, 256> instants{};
  const Index parts = std::ssize(fields) / std::max<Index>(own.size() * table.rows(), 1);
  const Index losses = widths_->losses();
  for_each_piece({0, table.rows()}, std::ssize(instants), [&](Range some) {
    for (Index t = some.begin; t < some.end; ++t) {
      const double next = table(t, knot) - std::floor(table(t, knot));
      instants[t - some.begin] = {static_cast<Index>(table(t, knot)), (1 - next) * table(t, factor),
                                  next * table(t, factor),
                                  table(t, lacks) + table(t, strangeness) > 0};
    }
    Index variable = own.begin % std::ssize(reaches);
    for (Index r = own.begin; r < own.end; ++r) {
      const std::span<const double> row = widths_->rows.view().row(r);
      const Reach reach = reaches[variable];
      variable = variable + 1 < std::ssize(reaches) ? variable + 1 : 0;
      Index i = ((r - own.begin) * table.rows() + some.begin) * parts;
      for (Index t = some.begin; t < some.end; ++t) {
        const Instant& now = instants[t - some.begin];
        double half =
            reach.errors * (now.before * row[1 + now.knot] + now.after * row[2 + now.knot]);
        if (now.doubtful)
          half = std::sqrt(half * half +
                           reach.surprises * reach.surprises * added_at(t, row.last(losses)));
        for (const Index end = i + parts; i < end; ++i) {
          const double width = row[0] * half + rounding_share * std::abs(fields[i]);
          lower[i] = fields[i] - width;
          upper[i] = fields[i] + width;
        }
      }
    }
  });
}

// The truth is near the reading, or near its guess, whatever the field says.
void Outlook::bound_read(Index channel, Reach reach, std::span<const double> field,
                         std::span<double> lower, std::span<double> upper) const {
  const Index parts = std::ssize(field) / table.rows();
  for (Index i = 0; i < std::ssize(field); ++i) {
    const double* const known =
        &table(i / parts, doubts + widths_->losses() + 2 * (channel + i % parts));
    const double width = reach.surprises * known[1] + rounding_share * std::abs(known[0]);
    lower[i] = std::min(field[i], known[0] - width);
    upper[i] = std::max(field[i], known[0] + width);
  }
}

}  // namespace tqdeim
