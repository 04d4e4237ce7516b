#pragma once

#include "instants/exported_model.hpp"

namespace tqdeim {

/// Some outputs of an FMU that follow each other. The unit and its description both count by these.
struct FmuOutputs {
  enum class Kind : std::uint8_t { field, estimates, misfit };
  Kind kind = Kind::field;
  Index count = 1;
  Index lead = 0;
  bool ends = false;  ///< there are so many lower ends, and then as many upper ones

  [[nodiscard]] Index size() const { return ends ? 2 * count : count; }
};

/// The value references of an FMU. Of the reals, the inputs follow the step, and the outputs those.
enum FmuReference : std::uint8_t {
  fmu_step = 0,
  fmu_first_input = 1,
  fmu_first_step = 0,  ///< an integer, as is the next
  fmu_doubts = 1
};

/// Ties a description to its model.bin.
inline std::string fmu_guid(const ExportedModel& model) {
  return "tqdeim-" + std::to_string(static_cast<std::uint64_t>(model.live.identity)) + "-" +
         std::to_string(model.rows()) + (model.level > 0 ? "-ends" : "");
}

inline std::vector<FmuOutputs> fmu_outputs(const ExportedModel& model) {
  using enum FmuOutputs::Kind;
  const LiveModel& live = model.live;
  const Index values = live.rules.field_rows * live.rules.parts;
  std::vector<FmuOutputs> all{{field, values}, {estimates, live.estimates.rows()}};
  if (live.witness) all.push_back({misfit});
  for (const LiveModel::Horizon& each : live.horizons) {
    if (each.lead > 0) all.push_back({field, values, each.lead});
    if (model.level > 0) all.push_back({field, values, each.lead, true});
  }
  if (model.level > 0) all.push_back({estimates, live.estimates.rows(), 0, true});
  return all;
}

}  // namespace tqdeim
