#include "method/estimators/network/examples.hpp"

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/random.hpp"
#include "linalg/real.hpp"

namespace tqdeim::network {
namespace {

using linalg::Op;

/// Collective.
RealMatrix project(const Basis& basis, Index kept, std::span<const Index> steps) {
  const Index parts = basis.shape.complex ? 2 : 1;
  const Index width = basis.shape.doubles_per_row();
  const Range own = basis.layout().own_rows();
  RealMatrix amounts;
  basis.layout().comm().agree([&] {
    amounts = RealMatrix(std::ssize(steps) * parts, kept);
    const Index height = std::clamp<Index>(4 * mebibyte / real_bytes / amounts.rows(), 1, 64);
    RealMatrix block(height, amounts.rows());
    std::vector<double> whole(width);
    for_each_piece({0, own.size()}, height, [&](Range rows) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        basis.data->read({own.begin + i, own.begin + i + 1}, whole);
        const bool masked = basis.masked.has(own.begin + i);
        for (Index j = 0; j < block.cols(); ++j)
          block(i - rows.begin, j) =
              masked ? 0 : whole[steps[j / parts] * parts + j % parts] / basis.unit;
      }
      linalg::multiply_add(1, block.view().top(rows.size()), Op::adjoint,
                           basis.patterns->vectors.view().row_block(rows).left(kept), Op::plain, 1,
                           amounts.view());
    });
  });
  basis.layout().comm().sum_each(amounts.values());
  return amounts;
}

/// The mean and the standard deviation of each column.
RealMatrix scales_of(const RealMatrix& readings) {
  const double count = to_double(readings.rows());
  RealMatrix scales(2, readings.cols());
  for (Index i = 0; i < std::ssize(readings.values()); ++i)
    scales(0, i % readings.cols()) += readings.values()[i] / count;
  for (Index i = 0; i < std::ssize(readings.values()); ++i)
    scales(1, i % readings.cols()) +=
        std::norm(readings.values()[i] - scales(0, i % readings.cols())) / count;
  // A channel that does not vary must not have its rounding errors magnified.
  const double least = 1e-18 * std::ranges::max(scales.view().row(1));
  for (double& each : scales.view().row(1)) each = each > least ? std::sqrt(each) : 1e100;
  return scales;
}

/// Takes some of the readings away, in one of the ways in which real ones go missing. `each`
/// columns belong to a sensor, and `parts` to a channel.
void damage(RealView recent, Index each, Index parts, Index seed) {
  Index drawn = 0;
  const auto below = [&](Index count) { return random_below(seed, ++drawn, count); };
  // Short stretches are as likely as long ones.
  const auto stretch = [&] { return below(std::min(recent.rows, Index{2} << below(6))); };
  const auto lose = [&](Range lags, Range columns) {
    for (Index lag = lags.begin; lag < std::min(lags.end, recent.rows); ++lag)
      std::fill(&recent(recent.rows - 1 - lag, columns.begin),
                &recent(recent.rows - 1 - lag, 0) + std::min(columns.end, recent.cols), NAN);
  };
  const auto one_of = [&](Index size) {
    const Index first = size * below(ceil_div(recent.cols, size));
    return Range{first, first + size};
  };
  const Index kind = below(10);
  const Index many = 1 + below(ceil_div(recent.cols, 4 * each));
  if (kind < 3) {
    for (Index i = 0; i < many; ++i) lose({0, recent.rows}, one_of(each));
  } else if (kind < 6) {
    for (Index i = 0; i < many; ++i) {
      const Index ago = below(2) * stretch();
      const Index length = 1 + stretch();
      lose({ago, ago + length}, one_of(each));
    }
  } else if (kind < 8) {
    lose({1 + stretch(), recent.rows}, {0, recent.cols});
  } else if (kind < 9) {
    lose({0, 1 + stretch()}, {0, recent.cols});
  } else {
    for (Index i = below(recent.rows * recent.cols / parts / 2 + 1); i >= 0; --i) {
      const Index lag = below(recent.rows);
      lose({lag, lag + 1}, one_of(parts));
    }
  }
}

}  // namespace

Index most_instants_for(Index inputs, Index outputs) {
  return std::min(8 * mebibyte / (inputs + inputs / 4 + outputs), 2 * mebibyte / outputs);
}

Targets targets_of(const Basis& basis, Index kept, Index most) {
  const Patterns& patterns = *basis.patterns;
  const Index parts = basis.shape.complex ? 2 : 1;
  const Index steps = basis.shape.samples * basis.shape.times;
  const bool sweeps = std::min(steps, most) > std::ssize(patterns.steps);
  const std::vector<Index> chosen =
      thinned(indices_below(sweeps ? steps : std::ssize(patterns.steps)), most);
  const RealMatrix swept = sweeps ? project(basis, kept, chosen) : RealMatrix();
  const auto amounts = [&](Index i) {
    return sweeps ? swept.view().row(i)
                  : patterns.by_part(patterns.amounts)
                        .row(chosen[i / parts] * parts + i % parts)
                        .first(kept);
  };
  Targets targets;
  basis.layout().comm().agree([&] {
    targets.amounts = Singles(std::ssize(chosen), parts * kept);
    for (const Index i : chosen) targets.steps.push_back(sweeps ? i : patterns.steps[i]);
  });
  double squares = 0;
  for (Index i = 0; i < std::ssize(chosen) * parts; ++i)
    squares += linalg::squared_norm(amounts(i));
  if (squares > 0) targets.unit = std::sqrt(squares / to_double(std::ssize(chosen)));
  for (Index i = 0; i < std::ssize(chosen) * parts; ++i) {
    std::ranges::transform(amounts(i), &targets.amounts.values()[i * kept],
                           [&](double value) { return static_cast<float>(value / targets.unit); });
  }
  return targets;
}

ConstRealView Record::recent(Index target, Index steps) const {
  const Index step = read[target];
  const Index known = 1 + step % times + (past.empty() ? 0 : past[step / times]);
  return readings.view().row_block({step + 1 - std::min(known, steps), step + 1});
}

Examples::Examples(const Record& record, NetworkInputs shape, Index channels_of_a_sensor,
                   Index parts, bool brief)
    : form(std::move(shape)) {
  for (Index target = 0; target < std::ssize(record.read); ++target) {
    if (record.read[target] >= 0) targets.push_back(target);
  }
  whole = std::ssize(targets);
  form.scales = scales_of(record.readings);
  form.precision = RealMatrix::identity(form.means());
  RealMatrix row(1, form.count());
  NetworkInputs::Work work(form);
  const auto set_row = [&](Index target, ConstRealView recent) {
    form.form(recent, record.read[target] % record.times, row.values(), work);
  };

  std::vector<Index> complete = targets;
  std::erase_if(complete, [&](Index i) { return record.recent(i, form.steps).rows < form.steps; });
  complete = thinned(8 * std::ssize(complete) < whole ? targets : complete, 4096);
  covariance = RealMatrix(form.means(), form.means());
  for_each_piece({0, std::ssize(complete)}, 256, [&](Range some) {
    RealMatrix means(some.size(), form.means());
    for (Index i = some.begin; i < some.end; ++i) {
      set_row(complete[i], record.recent(complete[i], form.steps));
      std::copy_n(row.values().begin(), form.means(), &means(i - some.begin, 0));
    }
    linalg::add_gram(means, covariance.view());
  });
  for (double& value : covariance.values()) value /= to_double(std::ssize(complete));
  // The fewer instants there are for each mean, the less their covariance is believed.
  const double ridge = 1e-6 + std::norm(to_double(form.means()) / to_double(std::ssize(complete)));
  RealMatrix root = covariance;
  for (Index i = 0; i < root.rows(); ++i) root(i, i) += ridge;
  if (!linalg::cholesky(root.view()))
    fail(option("method"), "the readings of the network have no covariance",
         "check the data for extreme values");
  form.precision = linalg::inverse_factored(root);
  work = NetworkInputs::Work(form);

  const Index copies = std::max(
      whole / 4, brief ? 0 : std::min({6 * whole, 2 * mebibyte / form.count(), Index{16'384}}));
  for (Index i = 0; i < copies; ++i) targets.push_back(targets[i * whole / copies]);
  inputs = Singles(whole + copies, form.count());
  for (Index i = 0; i < inputs.rows(); ++i) {
    const ConstRealView recent = record.recent(targets[i], form.steps);
    RealMatrix copy = i < whole ? RealMatrix() : RealMatrix(recent);
    if (i >= whole) damage(copy.view(), channels_of_a_sensor * parts, parts, i);
    set_row(targets[i], i < whole ? recent : copy);
    std::ranges::transform(row.values(), &inputs(i, 0),
                           [](double value) { return static_cast<float>(value); });
  }
}

}  // namespace tqdeim::network
