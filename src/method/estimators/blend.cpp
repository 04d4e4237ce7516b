#include "method/estimators/blend.hpp"

#include <set>

namespace tqdeim {
namespace {

class Blend final : public Estimator {
 public:
  explicit Blend(std::vector<BlendPart> parts) : parts_(std::move(parts)) {}

  [[nodiscard]] Json form() const override {
    Json all{{"kind", "blend"}};
    for (const auto& [estimator, share] : parts_)
      all["parts"].emplace_back(estimator->form())["share"] = share;
    return all;
  }

  /// An array whose name is taken goes into a folder with the number of its part.
  [[nodiscard]] std::vector<StoredArray> arrays() const override {
    std::vector<StoredArray> all;
    std::set<std::string> names;
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      for (const StoredArray& array : parts_[i].estimator->arrays()) {
        const std::string folder = names.insert(array.name).second ? "" : std::to_string(i) + "/";
        all.emplace_back(array).name = "blend/" + folder + array.name;
      }
    }
    return all;
  }

  void describe(ModelSummary& summary) const override {
    std::optional<Recall> recall = Recall();
    double window_share = 0;
    for (const auto& [estimator, share] : parts_) {
      ModelSummary own;
      estimator->describe(own);
      estimator->describe(summary);
      if (own.window) summary.window_share = window_share += share;
      if (!own.recall) recall.reset();
      if (recall)
        recall = {std::max(recall->steps, own.recall->steps),
                  std::max(recall->period, own.recall->period),
                  recall->carries || own.recall->carries};
    }
    summary.recall = recall;
  }

  [[nodiscard]] Estimate estimate(const ScaledReadings& readings) const override {
    Estimate all;
    for (const BlendPart& part : parts_) {
      Estimate own = part.estimator->estimate(readings);
      for (SliceLift& lift : own.over_frequencies)
        all.over_frequencies.emplace_back(std::move(lift)).share *= part.share;
      for (InstantLift& lift : own.over_instants)
        all.over_instants.emplace_back(std::move(lift)).share *= part.share;
    }
    return all;
  }

  [[nodiscard]] double estimate_bytes(Shape fields, Index slices) const override {
    double bytes = 0;
    for (const BlendPart& part : parts_) bytes += part.estimator->estimate_bytes(fields, slices);
    return bytes;
  }

  [[nodiscard]] std::vector<LiveTerm> live_terms() const override {
    std::vector<LiveTerm> all;
    for (const BlendPart& part : parts_) {
      std::vector<LiveTerm> own = part.estimator->live_terms();
      if (own.empty()) return {};
      for (LiveTerm& term : own) all.emplace_back(std::move(term)).share *= part.share;
    }
    return all;
  }

 private:
  std::vector<BlendPart> parts_;
};

}  // namespace

Fitted blend_of(std::vector<BlendPart> parts) { return std::make_shared<Blend>(std::move(parts)); }

}  // namespace tqdeim
