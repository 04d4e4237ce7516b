#include "method/estimators/window/window.hpp"

#include "core/failure.hpp"
#include "method/estimators/mapped_estimator.hpp"

namespace tqdeim {
namespace {

class Window final : public MappedEstimator<WindowMap> {
 public:
  using MappedEstimator::MappedEstimator;

  [[nodiscard]] Json form() const override {
    return {{"kind", "window"}, {"modes", modes_}, {"settings", settings_json(map_.settings)}};
  }

  [[nodiscard]] std::vector<StoredArray> arrays() const override {
    const WindowSettings& settings = map_.settings;
    const Index amounts = modes_ * parts_;
    const Index inputs = WindowMap::count_inputs(settings, channels_);
    const Index gap_bins = channels_ * count_bins(gap_steps(settings.steps));
    std::vector<StoredArray> all{
        {"reading_course", &map_.reading_course, count_knots(settings), channels_},
        {"amount_course", &map_.amount_course, count_knots(settings), amounts},
        {"scales", &map_.scales, 2, inputs},
        {"coefficients", &map_.weights, inputs + settings.centres + 1, amounts},
        {"precision", &map_.precision, gap_bins, gap_bins},
        {"fallback", &map_.fallback, channels_ * count_bins(settings.steps) + 1, amounts},
        {"caution", &map_.caution, 1, 1},
        {"patterns", &patterns_, std::nullopt, modes_ + parts_}};
    if (settings.centres > 0) all.push_back({"centres", &map_.centres, settings.centres, inputs});
    return all;
  }

  void describe(ModelSummary& summary) const override {
    summary.modes = modes_;
    summary.window = map_.settings;
    summary.recall = {map_.settings.steps, map_.settings.period, map_.settings.carries};
  }
};

}  // namespace

Fitted window_with(WindowMap map, RealMatrix patterns, const ModelSummary& model) {
  return std::make_shared<Window>(std::move(map), std::move(patterns), model);
}

Fitted window_of(const Json& form, const ModelSummary& model) {
  const Json& json = form.at("settings");
  const WindowSettings settings{count_in(json, "steps", 1),     count_in(json, "period", 0),
                                count_in(json, "spacing", 0),   json.at("clock").get<double>(),
                                json.at("width").get<double>(), count_in(json, "centres", 0),
                                json.at("ridge").get<double>(), json.value("carries", false)};
  if (settings.period == 0 && (settings.spacing > 0 || settings.clock != 0))
    refuse("period", "its settings make no sense", "");
  return window_with({settings}, {0, count_in(form, "modes", 1) + (model.shape.complex ? 2 : 1)},
                     model);
}

Json settings_json(const WindowSettings& settings) {
  return {{"steps", settings.steps}, {"period", settings.period},  {"spacing", settings.spacing},
          {"clock", settings.clock}, {"width", settings.width},    {"centres", settings.centres},
          {"ridge", settings.ridge}, {"carries", settings.carries}};
}

}  // namespace tqdeim
