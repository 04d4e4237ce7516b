#pragma once

#include <filesystem>
#include <optional>

#include "method/options/option_table.hpp"
#include "problems/problem.hpp"
#include "tqdeim/core/inputs.hpp"
#include "tqdeim/study/study.hpp"

namespace tqdeim::study {

namespace fs = std::filesystem;

/// A study file, checked. The names of its data are usable from the working folder.
struct Configuration {
  fs::path folder;  ///< of the file, from where the lists in `sweep` are named
  std::string title;
  std::string note;

  /// One of: a problem; `train`, and perhaps `test`; `whole`, which is split.
  std::optional<problems::Problem> problem;
  Inputs train;
  Inputs test;
  Inputs whole;
  double test_fraction = 0.25;
  Index seed = 0;

  /// The values of each option, in the order of the table, and then those of added_noise.
  std::vector<std::pair<std::string, std::vector<std::string>>> sweep;

  bool keep_models = false;
  std::string export_as{};  ///< "folder", "fmu" or empty
  double interval = 0.9;    ///< for the cases that are validated, as is `reject`
  bool reject = false;
  std::optional<Index> pictured_sample;
  std::optional<Index> pictured_time;
};

/// `overrides` are "section.key=value". Refuses unknown keys and wrong types with their line.
/// Not collective.
Configuration read_configuration(const fs::path& path, std::span<const std::string> overrides);

}  // namespace tqdeim::study
