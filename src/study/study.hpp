#pragma once

#include <tuple>

#include "io/results/json.hpp"
#include "method/options/complete_options.hpp"
#include "problems/generate.hpp"
#include "study/configuration.hpp"

namespace tqdeim::study {

using io::Json;

/// Cases share a decomposition if they have the same kind of basis, weights, rule for gaps and
/// sites. Those that are validated have no kind, and share only the prepared data.
using BasisKey = std::tuple<std::optional<BasisKind>, std::string, std::string, std::string>;

/// One combination of the swept values.
struct Case {
  std::string id;  ///< changes with its options, the data and results_edition
  Choices choices;
  BasisKey basis;
};

/// A configuration with its data looked up and its cases listed.
struct Study {
  /// Reads headers and lists, and refuses what cannot work for any case. Not collective.
  Study(Configuration given, fs::path out);

  /// With the lists read from their files, whose doubts are added to `doubts`.
  [[nodiscard]] FitOptions read_options(const Choices& choices, std::vector<Message>& doubts) const;
  /// The tensor that a case is fitted to.
  [[nodiscard]] TrainingForm form_of(const FitOptions& options) const;
  /// What study.json holds.
  [[nodiscard]] Json record(int ranks) const;

  Configuration configuration;
  fs::path folder;
  std::optional<problems::SampleSet> generated;
  Inputs train;
  Inputs test;  ///< may have no names
  Shape train_shape;
  Shape test_shape;
  Labels labels;
  std::vector<Message> warnings;
  /// Those that share a decomposition follow each other.
  std::vector<Case> cases;

 private:
  /// What the samples are called in the inputs.
  std::vector<Index> train_numbers_;
  std::vector<Index> test_numbers_;

  void split_whole();
  void refuse_if_output(const fs::path& input) const;
  /// Returns what identifies the data.
  std::string look_up_files();
  std::string look_up_problem(const problems::Problem& problem);
  void list_cases(const std::string& data);
};

/// "t-qdeim, modes 8".
std::string describe(const Choices& choices);

}  // namespace tqdeim::study
