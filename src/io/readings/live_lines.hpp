#pragma once

#include <optional>
#include <set>
#include <string_view>

#include "io/readings/live_columns.hpp"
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
  /// At the end of the input: refuses it if it had several lines, but none of readings.
  void finish() const;

  /// Adds a warning about the last line, unless there has been one of its kind.
  void warn_once(const std::string& kind, const Message& warning, std::vector<Message>& warnings);
  [[nodiscard]] std::string where() const { return fmt::format("{}: line {}", name_, line_); }

  /// An unreadable cell or line is then a gap, with a warning.
  bool keeps_going = false;
  /// The lines of the last header that there was. They stand in if the input starts without one.
  std::string header;
  /// Whether an earlier process has had readings of this input.
  bool carries_on = false;

 private:
  [[nodiscard]] LiveColumns::Source source() const { return {name_, model_, inputs_, where()}; }
  [[nodiscard]] Instant gaps() const { return {std::vector<double>(model_.channels(), NAN)}; }
  [[nodiscard]] std::string plain_text(std::string_view given) const;
  [[nodiscard]] bool has_readings(const std::string& line) const;
  /// Whether a line among the readings names their columns anew.
  [[nodiscard]] bool is_new_header(const std::string& line) const;
  /// From the head, or else the last header, and a first `line` of readings.
  std::unique_ptr<LiveColumns> columns_for(const std::string& line);
  /// The same, also where some of its readings are words.
  std::unique_ptr<LiveColumns> learn_columns(const std::string& line);
  /// Columns that only one line has shown may be those of a line that was cut.
  void reconsider_columns(const std::string& line);
  std::optional<Instant> before_the_readings(const std::string& line,
                                             std::vector<Message>& warnings);
  std::optional<Instant> among_the_readings(const std::string& line,
                                            std::vector<Message>& warnings);
  Instant instant_of(const std::string& line, std::vector<Message>& warnings);
  /// Warns of the first, the tenth, the hundredth and so on.
  void count_unreadable(const Message& cause, std::vector<Message>& warnings);

  std::string name_;
  ReadingTarget model_;
  Inputs inputs_;
  LiveClock& clock_;
  Index line_ = 0;
  Index unreadable_ = 0;  ///< cells or lines
  std::string head_;      ///< the lines before the first readings
  std::unique_ptr<LiveColumns> columns_;
  std::set<std::string> warned_;
};

}  // namespace tqdeim::io
