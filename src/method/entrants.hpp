#pragma once

#include <vector>

#include "method/method_table.hpp"

/// The fits of which a fit by validation is made.
namespace tqdeim {

/// What takes part. With a target error and a method other than best, that is just the method.
/// Of two that do equally well, best takes the earlier.
enum class Entrant : std::uint8_t {
  method,
  window,
  window_at_wiener,  ///< a window on the sensors of t-wiener
  coupled,
  wiener,
  blend  ///< of wiener and window_at_wiener
};

std::string name_of(Entrant entrant, const FitOptions& options);

/// Those that data of this shape allows, for options that are complete.
std::vector<Entrant> entrants_for(const FitOptions& options, Shape whole);

/// The complete options with which an entrant is fitted to a `part` of the data, but for the
/// sensors that window_at_wiener keeps.
FitOptions options_of(Entrant entrant, FitOptions options, Index sensors, Shape whole, Shape part,
                      const Labels& labels);

/// The decomposition that t-coupled and t-wiener share, or that the windows share, or that of the
/// method. `entrant` is any that it serves.
BasisRequest request_of(Entrant entrant, const FitOptions& options, Index sensors, Shape whole,
                        Shape part, const Labels& labels);

/// The count of sensors with which the search for a target starts, or else the one given.
Index first_count(const FitOptions& options, const Labels& labels);

}  // namespace tqdeim
