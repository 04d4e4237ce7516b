#pragma once

#include "tqdeim/io/descriptions.hpp"

/// Parameter studies, as docs/studies.md describes them. They are part of the command, and not of
/// the library that is installed.
namespace tqdeim::study {

struct RunOptions {
  std::string file{};                      ///< the study, in TOML
  std::vector<std::string> assignments{};  ///< that change its keys, as "sweep.modes=4,8"
  std::string folder{};                    ///< for the results
  Index task = 0;                          ///< it does this share of so many `tasks`
  Index tasks = 1;
  bool strict = false;
  Resources resources{};
  std::string command{};
  /// Asked between cases. The run stops if it says yes on any rank.
  std::function<bool()> stop_wanted = [] { return false; };
  /// Told one line about each step, on every rank.
  std::function<void(const Message&)> tell = [](const Message&) {};
  /// Told each doubt about the data, on every rank.
  std::function<void(const Message&)> warn = [](const Message&) {};
};

/// The cases, and their plans for so many `ranks`, or with 0 for these. Collective.
Description list_cases(MPI_Comm comm, const RunOptions& options, Index ranks);

/// Runs the cases that the folder does not hold yet, writes the report, and has rank 0 `show` where
/// the study stands. Then throws if it was stopped, if all cases failed, or if one failed for a
/// reason other than its options. Collective.
void run(MPI_Comm comm, const RunOptions& options,
         const std::function<void(const Description&)>& show);

/// Draws the report of a folder again. Not collective.
Description report(const std::filesystem::path& folder);

/// How a study spells an option: as its key, `modes = 5`, if it has one, and else as a flag.
std::string as_key(std::string_view option, std::string_view value);

}  // namespace tqdeim::study
