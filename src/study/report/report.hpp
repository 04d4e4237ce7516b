#pragma once

#include "study/results.hpp"

namespace tqdeim::study {

struct Report {
  Results results;
  Index undrawn = 0;  ///< figures that gnuplot did not draw
};

/// Writes the tables, report.html and its figures from what the folder holds. With `lazy`, the
/// figures wait until no case is pending. Safe while other tasks finish. Not collective.
Report write_report(const fs::path& folder, bool lazy = false);

}  // namespace tqdeim::study
