#pragma once

#include "linalg/dense.hpp"
#include "method/estimators/per_frequency.hpp"

namespace tqdeim {

/// The least-mean-square estimate at each frequency. Its lift has a column for each sensor.
class Wiener final : public PerFrequency {
 public:
  /// The covariance gains from more modes than sensors. Beyond three for each, and 64 for a few
  /// sensors, what is left out counts as each place's own variation.
  [[nodiscard]] Index default_modes(Index sensors, Index most) const override {
    return std::min(most, std::max<Index>(3 * std::min(sensors, most) + 5, 64));
  }

  [[nodiscard]] Footprint footprint(const RankShare& share) const override {
    const auto [rows, slices, modes, sensors, samples, times, parts] = share;
    // The lift and mean of each slice, and as much again once for the pooled factor.
    const double by_place = (slices + 1) * rows * (sensors + 1);
    // Three copies of each small matrix are alive at once: as the map, the response and the basis
    // at the sensors, or as the deviations with and without centring and a sampler's own.
    // That counts one sampler; the search of auto keeps the deviations for each that it tries.
    const double small = 3 * slices * (sensors * sensors + modes * (modes + samples));
    return {.fitting = (by_place + small) * complex_bytes,
            .model = bytes(share, sensors),
            .model_and_basis = bytes(share, modes + sensors)};
  }

  [[nodiscard]] std::vector<ArrayShape> array_shapes(const ModelSummary& model) const override {
    const Index sensors = count_channels(model);
    return shapes(sensors, sensors, model.wiener && model.wiener->centre);
  }

  /// With the settings that validation has left in the summary, or else with those given and the
  /// plain ones for the rest.
  void fit(const Training& training, ModelData& model) const override;

 private:
  [[nodiscard]] std::optional<Matrix> map_without(ConstView, ConstView remaining) const override {
    return linalg::pseudo_inverse(remaining);
  }
};

/// Collective.
std::vector<Index> place_with_sampler(const Training& training, Sampler sampler,
                                      std::vector<Message>& warnings);
/// By the sampler that is given, or else greedily.
std::vector<Index> sensors_by_sampler(const Training& training, ModelData& model);
/// Searches the sampler together with the other settings that are not given, and leaves the best
/// in the summary.
std::vector<Index> sensors_by_validation(const Training& training, ModelData& model);

}  // namespace tqdeim
