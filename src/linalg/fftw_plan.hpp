#pragma once

#include <fftw3.h>

#include <memory>

#include "core/failure.hpp"

namespace tqdeim::linalg {

struct FftwPlanDeleter {
  void operator()(fftw_plan plan) const { fftw_destroy_plan(plan); }
};

/// FFTW's planner is not thread-safe: make and destroy plans on the calling thread.
using FftwPlan = std::unique_ptr<fftw_plan_s, FftwPlanDeleter>;

inline FftwPlan own(fftw_plan plan) {
  if (plan == nullptr) fail("FFTW", "found no plan for a transform", "please report this");
  return FftwPlan(plan);
}

}  // namespace tqdeim::linalg
