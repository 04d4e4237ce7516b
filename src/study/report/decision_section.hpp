#pragma once

#include "study/decision.hpp"
#include "study/report/html.hpp"

namespace tqdeim::study {

/// Where the sensors of a case are, in the order chosen.
std::string sensor_table(const Results& results, const Outcome& outcome);
/// What its fit warned of.
std::string warning_notes(const Outcome& outcome);

/// What follows the decision on the page: its errors, where the sensors go, and what other numbers
/// of them give. A case must have been chosen.
std::string decision_sections(const Results& results, const Decision& decision, Gallery& gallery);

}  // namespace tqdeim::study
