#pragma once

#include <span>
#include <string>

#include "core/stopwatch.hpp"
#include "io/results/descriptions.hpp"

namespace tqdeim::drivers {

using io::line;
using io::one_line;

/// What rank 0 prints: results on standard output, and everything else on standard error.
class Console {
 public:
  Console(bool speaks, bool json, bool quiet, bool strict, Spelling spelling);
  ~Console() { clear_bar(); }
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  /// One or the other, as --json says.
  void result(const io::Json& json, const std::string& text);
  /// With --strict it throws instead, on each rank that calls it.
  void warn(const Message& warning);
  void warn_each(const auto& warnings) {
    for (const auto& warning : warnings) warn(warning);
  }
  void tell(const Message& line);
  /// A bar on a terminal, and a line now and then in a log.
  void progress(std::string_view phase, double done);

 private:
  void clear_bar();

  bool speaks_;
  bool json_;
  bool quiet_;
  bool strict_;
  bool terminal_;
  Spelling spelling_;
  bool bar_shown_ = false;
  Stopwatch since_shown_;
};

/// Throws if something could not be written to standard output.
void check_standard_output();

}  // namespace tqdeim::drivers
