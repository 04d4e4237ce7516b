#pragma once

#include "method/fitting/noise_gain.hpp"
#include "method/options/complete_options.hpp"

/// From a basis to one model. Options are complete, and resources resolved.
namespace tqdeim {

/// What one decomposition must provide to serve these fits. They take the weights and the rule for
/// gaps of the first.
BasisRequest shared_request(BasisKind kind, std::span<const FitOptions> fits, Shape shape,
                            const Labels& labels);

/// What the model of such a fit holds on a rank: in all, and for each of its rows.
std::pair<double, double> model_bytes_of(const FitOptions& fit, Shape shape, const Labels& labels,
                                         double workers);

/// A model that can reconstruct, but lacks the warnings that take time to find. That does for a
/// fold.
struct Draft {
  ModelData model;
  Example example{};  ///< for those warnings, if any are due

  /// That of the example, which is reconstructed only once. Collective.
  double gain() {
    return known_gain ? *known_gain : known_gain.emplace(noise_gain(model, example));
  }
  std::optional<double> known_gain{};
};

/// The basis was learnt for it, and perhaps for others. Collective.
Draft draft_of(const Basis& basis, FitOptions options, const Resources& resources, Aim aim = {});

/// Gives a model the estimators of its forecasts. `leads` rise.
void add_forecasts(ModelData& model, std::vector<Index> leads, Forecasts forecasts);

/// The same for a model that is not validated, from the basis that it was fitted to.
///
/// Cost: a fit for each lead, and one sweep over the data. Collective.
void fit_forecasts(ModelData& model, const Basis& basis, FitOptions options,
                   const Resources& resources);

/// The mean of two with the same sensors, with this share of the second.
Draft blended(const Draft& first, const Draft& second, double share);

/// Collective.
Model finished(Draft draft);

}  // namespace tqdeim
