#include "method/estimators/network/network.hpp"

#include "core/failure.hpp"
#include "method/estimators/mapped_estimator.hpp"

namespace tqdeim {
namespace {

class Network final : public MappedEstimator<NetworkMap> {
 public:
  using MappedEstimator::MappedEstimator;

  [[nodiscard]] Json form() const override {
    return {{"kind", "network"}, {"modes", modes_}, {"settings", settings_json(map_.settings)}};
  }

  [[nodiscard]] std::vector<StoredArray> arrays() const override {
    const NetworkSettings& settings = map_.settings;
    const Index means = NetworkInputs::bins_of(settings.steps) * channels_;
    const Index units = settings.members * settings.width;
    return {{"reading_scales", &map_.inputs.scales, 2, channels_},
            {"reading_precision", &map_.inputs.precision, means, means},
            {"first_layer", &map_.first,
             settings.members * NetworkInputs::count_of(settings.steps, channels_), settings.width},
            {"hidden_layers", &map_.hidden, (settings.layers - 1) * units, settings.width},
            {"last_layer", &map_.last, units, modes_ * parts_},
            {"patterns", &patterns_, std::nullopt, modes_ + parts_}};
  }

  void describe(ModelSummary& summary) const override {
    summary.modes = modes_;
    summary.network = map_.settings;
    summary.recall = {map_.settings.steps, map_.settings.period, map_.settings.carries};
  }
};

}  // namespace

Fitted network_with(NetworkMap map, RealMatrix patterns, const ModelSummary& model) {
  return std::make_shared<Network>(std::move(map), std::move(patterns), model);
}

Fitted network_of(const Json& form, const ModelSummary& model) {
  const Json& json = form.at("settings");
  const NetworkSettings settings{count_in(json, "steps", 1),   count_in(json, "period", 0),
                                 count_in(json, "clock", 0),   json.at("carries").get<bool>(),
                                 count_in(json, "members", 1), count_in(json, "layers", 2),
                                 count_in(json, "width", 1),   count_in(json, "examples", 0)};
  if (settings.clock > settings.period || settings.steps > mebibyte ||
      std::max({settings.members, settings.layers, settings.width}) > 4096)
    refuse("network", "its settings make no sense", "");
  return network_with({settings, {settings.steps, settings.period, settings.clock}},
                      {0, count_in(form, "modes", 1) + (model.shape.complex ? 2 : 1)}, model);
}

Json settings_json(const NetworkSettings& settings) {
  return {{"steps", settings.steps},     {"period", settings.period},
          {"clock", settings.clock},     {"carries", settings.carries},
          {"members", settings.members}, {"layers", settings.layers},
          {"width", settings.width},     {"examples", settings.examples}};
}

}  // namespace tqdeim
