#pragma once

#include "study/decision.hpp"
#include "study/report/gnuplot.hpp"

/// Each figure needs at least one finished case.
namespace tqdeim::study {

/// The decision's error against the number of sensors or their cost, beside that of having none.
Figure decision_figure(const Results& results, const Decision& decision, bool by_cost);
/// The numbered sensors on a map, or on a profile where the places have none. Nothing if the case's
/// picture is gone.
std::optional<Figure> sensor_figure(const Results& results, const Outcome& outcome, Index variable);
/// The truth and the interval at one place, and below them the misfit, with the alarms shaded.
/// Nothing if the case has no such place.
std::optional<Figure> interval_figure(const Results& results, const Outcome& outcome);

// The paper's kinds of figure.

/// Error against the size of the model, for each method and split.
Figure error_figure(const Results& results, bool frobenius);
Figure decay_figure(const Results& results);
/// True error, projection error and bound for each sample.
Figure bound_figure(const Results& results, const Outcome& outcome);
/// Truth, reconstruction and pointwise error. Nothing if the case's picture is gone.
std::optional<Figure> field_figure(const Results& results, const Outcome& outcome,
                                   const std::string& name, Index variable = 0);

}  // namespace tqdeim::study
