#pragma once

#include <vector>

#include "core/sizes.hpp"
#include "method/basis/plan.hpp"

namespace tqdeim {

/// The bytes of BLAS and MPI buffers.
constexpr double buffer_bytes = 4.0 * mebibyte;

/// One way to do a decomposition, and what it costs.
struct Way {
  Plan plan;
  double evaluating = 0;  ///< the least bytes that evaluating a model beside the basis needs
  double each_mode = 0;   ///< the bytes that one more mode adds to a streamed plan
};

/// All of them, whatever the budget, and the fastest first.
std::vector<Way> ways_for(const Workload& workload, const BasisRequest& request, int threads,
                          bool keeps_slices);

}  // namespace tqdeim
