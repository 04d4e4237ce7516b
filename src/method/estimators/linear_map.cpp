#include "method/estimators/linear_map.hpp"

#include "linalg/dense.hpp"
#include "method/basis/basis.hpp"

namespace tqdeim {

double LinearMap::bytes(const RankShare& share, double width) {
  const double lift_and_mean = share.rows * (width + 1);
  const double map_and_response = 2 * share.sensors * width;
  return share.slices * (lift_and_mean + map_and_response) * complex_bytes;
}

std::vector<StoredArray> LinearMap::arrays() const {
  std::vector<StoredArray> all{{"map", &map, width, channels, times},
                               {"response", &response, channels, width, times},
                               {"lift", &lift, std::nullopt, width, times}};
  if (centred) all.push_back({"mean", &mean, std::nullopt, 1, times});
  return all;
}

std::optional<Matrix> LinearMap::map_without(Index k, std::span<const Index> failed) const {
  if (failed.empty()) return map[k];
  Matrix remaining = response[k];
  for (const Index sensor : failed) std::ranges::fill(remaining.view().row(sensor), 0);
  if (!interpolates) return linalg::pseudo_inverse(remaining);
  Inversion rest = invert_basis_rows(remaining);
  if (rest.rank < invert_basis_rows(response[k]).rank) return std::nullopt;
  return std::move(rest.map);
}

Estimate LinearMap::estimate(const ScaledReadings& readings) const {
  Estimate result{{{*lift, mean}}};
  std::vector<Matrix>& slices = result.over_frequencies[0].coefficients;
  const auto mean_seen = mean ? mean->gather_rows(readings.rows) : std::vector<Matrix>();
  readings.layout.comm().agree([&] {
    slices = local_spectrum(readings.layout, readings.values, readings.samples);
    for (Index k = 0; k < std::ssize(slices); ++k) {
      const Matrix seen =
          mean ? less_mean(mean_seen[k], std::move(slices[k])) : std::move(slices[k]);
      slices[k] = linalg::product(map[k], seen);
      for (const auto& [failed, samples] : readings.by_failures) {
        if (failed.empty()) continue;
        const std::optional<Matrix> other = map_without(k, failed);
        if (!other) throw readings.refusal(failed, samples[0]);
        for (const Index j : samples) {
          linalg::multiply_add(1, *other, linalg::Op::plain, seen.view().col_block({j, j + 1}),
                               linalg::Op::plain, 0, slices[k].view().col_block({j, j + 1}));
        }
      }
    }
  });
  return result;
}

}  // namespace tqdeim
