#pragma once

#include "method/estimators/estimator.hpp"

namespace tqdeim {

struct BlendPart {
  Fitted estimator;
  double share = 0;
};

/// A weighted sum of the fields of any estimators with the same sensors. Where they err in
/// different ways, their errors partly cancel. Each rank has its own rows of all parts. It is
/// causal, or live, if they all are.
Fitted blend_of(std::vector<BlendPart> parts);

}  // namespace tqdeim
