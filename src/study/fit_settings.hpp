#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "io/storage/boxes.hpp"
#include "tqdeim/method/options.hpp"

/// The options of `fit` by name, so that the command line and a study take the same ones.
namespace tqdeim::study {

struct FitSetting {
  enum class Kind : std::uint8_t { word, count, number, flag, file };

  std::string name;
  Kind kind;
  std::string placeholder;
  std::string help;
  bool wiener_only = false;
};

const std::vector<FitSetting>& fit_settings();

/// Values as they would be typed; flags are "true" or "false".
using Choices = std::vector<std::pair<std::string, std::string>>;

/// The options without the lists that are in files. Refuses a value that makes no sense.
FitOptions options_from(const Choices& choices);
/// All the options, for a field on this grid. Doubts about the lists are added to `warnings`. Not
/// collective.
FitOptions options_from(const Choices& choices, const io::Extent& grid,
                        std::vector<std::string>& warnings);

/// The value of `name`, or nothing.
std::string choice_of(const Choices& choices, std::string_view name);

}  // namespace tqdeim::study
