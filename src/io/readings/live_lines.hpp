#pragma once

#include <optional>
#include <set>
#include <string_view>

#include "io/readings/live_clock.hpp"
#include "io/readings/live_follower.hpp"
#include "io/readings/log_table.hpp"

namespace tqdeim::io {

/// A million readings fit in it.
constexpr Index longest_live_line = 16 * mebibyte;

/// Reads the lines of a logger as they come. All up to the first with readings are taken as a
/// table, and its columns hold for the later ones. Nothing here is collective.
class LiveLines {
 public:
  /// Refuses a complex model. The model must outlive it.
  LiveLines(std::string name, ReadingTarget model, const Inputs& inputs);

  /// Nothing for a header, a comment or a blank line. Refuses a line that makes no sense. Adds a
  /// warning for the first doubt of each kind.
  std::optional<Instant> read(std::string_view given, std::vector<Message>& warnings);
  /// At the end of the input: refuses it if it had numbers, but no line of readings.
  void finish() const;

  /// Adds a warning about the last line, unless there has been one of its kind.
  void warn_once(const std::string& kind, const Message& warning, std::vector<Message>& warnings);

 private:
  [[nodiscard]] std::string where() const { return fmt::format("{}: line {}", name_, line_); }
  [[nodiscard]] bool has_readings(const std::string& line) const;
  void start(std::vector<Message>& warnings);
  Instant instant_of(const std::string& line, std::vector<Message>& warnings);

  std::string name_;
  ReadingTarget model_;
  Inputs inputs_;
  LiveClock clock_;
  Index line_ = 0;
  std::string head_;  ///< the lines before the first readings
  std::optional<Table> table_;
  std::optional<LogColumns> columns_;
  std::optional<RowClock> times_;
  std::set<std::string> warned_;
};

}  // namespace tqdeim::io
