#pragma once

#include <utility>

#include "tqdeim/method/options.hpp"

/// Options as users type them, for front ends. Nothing here is collective.
namespace tqdeim {

/// Options by name, as "target_error", with their values in text; flags are "true" or "false".
using Choices = std::vector<std::pair<std::string, std::string>>;

struct OptionHelp {
  std::string name;
  /// "word", "text", "count", "number", "amount", "flag", "toggle" (on, off or left to the method)
  /// or "list" (the name of a file).
  std::string kind;
  std::string placeholder;
  std::string help;
};

/// Those of Inputs, and of FitOptions.
std::vector<OptionHelp> reading_options();
std::vector<OptionHelp> fitting_options();

/// What some of the `choices` stand for. Refuses a value that makes no sense. Lists stay empty.
Inputs parse_inputs(const Choices& choices);
FitOptions parse_fit_options(const Choices& choices);

}  // namespace tqdeim
