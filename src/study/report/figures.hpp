#pragma once

#include "study/report/gnuplot.hpp"
#include "study/results.hpp"

/// The paper's kinds of figure. Each needs at least one finished case.
namespace tqdeim::study {

/// The start of every script.
std::string figure_preamble(Index width, Index height);

/// Error against the size of the model, for each method and split.
Figure error_figure(const Results& results, bool frobenius);
Figure decay_figure(const Results& results);
/// True error, projection error and bound for each sample.
Figure bound_figure(const Results& results, const Outcome& outcome);
/// Truth, reconstruction and pointwise error. Nothing if the case's picture is gone.
std::optional<Figure> field_figure(const Results& results, const Outcome& outcome);

}  // namespace tqdeim::study
