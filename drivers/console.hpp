#pragma once

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "tqdeim/io/descriptions.hpp"

namespace tqdeim::drivers {

/// What rank 0 prints: results on standard output, and everything else on standard error.
class Console {
 public:
  Console(bool speaks, bool json, bool quiet, bool strict, Spelling spelling);
  ~Console() { clear_bar(); }
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  /// Its warnings, and then its text, or with --json its object with `more` merged in.
  void show(const Description& result, const nlohmann::ordered_json& more = {});
  /// With --strict it throws instead, on each rank that calls it.
  void warn(const Message& warning);
  void warn_each(const auto& warnings) {
    for (const auto& warning : warnings) warn(warning);
  }
  /// For those that are moot if the command fails. With --strict it throws at once.
  void warn_with_the_result(std::vector<Message> warnings);
  void tell(const Message& line);
  /// A bar on a terminal, and a line now and then in a log.
  void progress(std::string_view phase, double done);

  int status = 0;  ///< with which a command ends that has not failed

 private:
  void clear_bar();

  bool speaks_;
  bool json_;
  bool quiet_;
  bool strict_;
  bool terminal_;
  Spelling spelling_;
  bool bar_shown_ = false;
  double last_shown_ = MPI_Wtime();
  std::vector<Message> postponed_;
};

/// Throws if something could not be written to standard output.
void check_standard_output();

}  // namespace tqdeim::drivers
