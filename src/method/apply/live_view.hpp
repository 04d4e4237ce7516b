#pragma once

#include "method/apply/model_data.hpp"

namespace tqdeim {

/// This rank's part of a model, as a Follower takes it. It refers to the model's arrays. Refuses a
/// model that needs whole samples. Not collective.
LiveModel live_view(const ModelData& model);

/// Reads what `content` lists from a saved state. What is refused is an Error about "state".
void restore_archive(const Archive::Kind& kind, std::string_view state,
                     const std::function<void(Archive&)>& content);

}  // namespace tqdeim
