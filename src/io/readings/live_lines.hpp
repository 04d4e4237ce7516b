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
  std::string time{};            ///< as it was written
};

/// Reads the lines of a logger as they come. All up to the first with readings are taken as a
/// table, and its columns hold for the later ones. Nothing here is collective.
class LiveLines {
 public:
  /// Refuses a complex model. The model and the clock must outlive it.
  LiveLines(std::string name, ReadingTarget model, const Inputs& inputs, LiveClock& clock);

  /// Nothing for a header, a comment or a blank line. Refuses a line that makes no sense. Adds a
  /// warning for the first doubt of each kind.
  std::optional<Instant> read(std::string_view given, std::vector<Message>& warnings);
  /// At the end of the input: refuses it if it had numbers, but no line of readings.
  void finish() const;

  /// Adds a warning about the last line, unless there has been one of its kind.
  void warn_once(const std::string& kind, const Message& warning, std::vector<Message>& warnings);
  [[nodiscard]] std::string where() const { return fmt::format("{}: line {}", name_, line_); }

  /// An unreadable cell or line is then a gap, with a warning.
  bool keeps_going = false;
  /// The lines of the last header that there was. They stand in if the input starts without one.
  std::string header;

 private:
  [[nodiscard]] bool has_readings(const std::string& line) const;
  /// Of a line before the columns are known, which has no readings as they should be.
  [[nodiscard]] bool is_broken_readings(const std::string& line) const;
  void make_table(std::string text);
  /// Learns the columns from the head and the first `line` of readings.
  void start(const std::string& line, std::vector<Message>& warnings);
  std::optional<Instant> understood(std::string_view given, std::vector<Message>& warnings);
  /// What is left of a line that makes no sense.
  [[nodiscard]] Instant salvaged(const std::string& line) const;
  /// Warns of the first, the tenth, the hundredth and so on.
  void count_unreadable(const Message& cause, std::vector<Message>& warnings);
  Instant instant_of(const std::string& line, std::vector<Message>& warnings);

  std::string name_;
  ReadingTarget model_;
  Inputs inputs_;
  LiveClock& clock_;
  Index line_ = 0;
  Index instants_ = 0;    ///< that have been understood
  Index unreadable_ = 0;  ///< cells or lines
  Index false_starts_ = 0;
  std::string head_;  ///< the lines before the first readings
  std::optional<Table> table_;
  std::optional<LogColumns> columns_;
  std::optional<RowClock> times_;
  std::set<std::string> warned_;
};

}  // namespace tqdeim::io
