#pragma once

#include <optional>
#include <set>
#include <string_view>

#include "io/readings/live_clock.hpp"
#include "io/readings/log_table.hpp"
#include "tqdeim/io/live_log.hpp"

namespace tqdeim::io {

/// The readings of one instant.
struct Instant {
  std::vector<double> readings;  ///< of each channel, with NaN for a gap
  std::optional<Index> step{};   ///< as LiveClock counts them, if its time is known
  bool answerable = true;        ///< else its time has no step, or one that is past
};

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
  [[nodiscard]] std::string where() const { return fmt::format("{}: line {}", name_, line_); }

 private:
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
