#include "instants/network_map.hpp"

#include <numbers>

#include "linalg/plain.hpp"

namespace tqdeim {

void NetworkInputs::form(ConstRealView recent, Index position, std::span<double> inputs,
                         Work& work) const {
  const Index bins = bins_of(steps);
  const Index all = channels();
  const std::span<double> of_bins = inputs.subspan(means(), bins);
  const std::span<double> of_channels = inputs.subspan(means() + bins, 2 * all);
  std::ranges::fill(inputs, 0);
  bool unread = false;
  for (Index bin = 0; bin < bins; ++bin) {
    const Range lags{first_lag(bin), std::min(first_lag(bin + 1), steps)};
    for (Index c = 0; c < all; ++c) {
      double sum = 0;
      double read = 0;
      for (Index lag = lags.begin; lag < std::min(lags.end, recent.rows); ++lag) {
        const double value = recent(recent.rows - 1 - lag, c);
        if (std::isnan(value)) continue;
        sum += value - scales(0, c);
        ++read;
      }
      const double missing = 1 - read / to_double(lags.size());
      of_bins[bin] += missing / to_double(all);
      of_channels[c] += missing / to_double(bins);
      if (bin == 0) of_channels[all + c] = missing;
      if (read > 0) inputs[bin * all + c] = sum / read / scales(1, c);
      work.variances[bin * all + c] = read > 0 ? 0 : INFINITY;
      unread = unread || read == 0;
    }
  }
  if (unread) work.expectation.fill(work.variances, inputs.first(means()));
  for (Index k = 0; clock > 0 && k < harmonics; ++k) {
    const double angle = 2 * std::numbers::pi * to_double((k + 1) * std::min(position, clock - 1)) /
                         to_double(period);
    inputs[of_clock().begin + 2 * k] = std::cos(angle);
    inputs[of_clock().begin + 2 * k + 1] = std::sin(angle);
  }
  inputs.back() = 1;
}

ConstRealView NetworkMap::amounts(ConstRealView rows, Work& work) const {
  using linalg::Op;
  using linalg::plain::multiply_instants;
  const Index width = settings.width;
  const auto part = [](const RealMatrix& all, Index number, Index height) {
    return all.view().row_block({number * height, (number + 1) * height});
  };
  auto& [mean, state, sums] = work;
  mean.reset(rows.rows, last.cols());
  sums.reset(rows.rows, width);
  for (Index member = 0; member < settings.members; ++member) {
    state.reset(rows.rows, width);
    for (Index layer = 0; layer < settings.layers; ++layer) {
      multiply_instants(1, layer == 0 ? rows : state,
                        layer == 0
                            ? part(first, member, rows.cols)
                            : part(hidden, member * (settings.layers - 1) + layer - 1, width),
                        Op::plain, 0, sums.view());
      for (std::size_t i = 0; i < sums.values().size(); ++i)
        state.values()[i] += Unit<double>::at(sums.values()[i]).value;
      for (Index i = 0; i < rows.rows; ++i) state(i, 0) = 1;
    }
    multiply_instants(1 / to_double(settings.members), state, part(last, member, width), Op::plain,
                      1, mean.view());
  }
  return mean;
}

}  // namespace tqdeim
