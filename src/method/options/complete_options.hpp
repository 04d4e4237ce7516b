#pragma once

#include "method/data/training_form.hpp"
#include "method/options/method_table.hpp"

namespace tqdeim {

/// The tensor that a fit with these options makes of some data. Refuses runs of unequal length for
/// a method that needs whole samples. Not collective.
TrainingForm form_for(const FitOptions& options, const std::string& name, Shape shape,
                      const Labels& labels);

/// Refuses options that contradict each other or do not fit the tensor, and fills in `modes` and
/// `sensors` as far as they are known before the decomposition. Not collective.
FitOptions complete_options(FitOptions options, Shape shape, const Labels& labels);

/// What is read of a tensor with so many rows. Refuses a variable that it does not have.
Probe probe_for(const FitOptions& options, const Labels& labels, Index rows);

/// Those of FitOptions::ahead, rising. Refuses any that is no count of steps.
std::vector<Index> leads_of(const FitOptions& options);

}  // namespace tqdeim
