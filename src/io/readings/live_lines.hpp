#pragma once

#include <optional>
#include <set>
#include <string_view>

#include "io/readings/live_clock.hpp"
#include "io/readings/live_follower.hpp"

namespace tqdeim::io {

/// Reads the lines of a logger as they come. Each has the readings of one instant, perhaps after a
/// date. A header may name the columns, as in a table of readings. Nothing here is collective.
class LiveLines {
 public:
  /// Refuses a complex model. The model must outlive it.
  LiveLines(std::string name, ReadingTarget model);

  /// Nothing for a header, a comment or a blank line. Refuses a line that makes no sense. Adds a
  /// warning for the first doubt of each kind.
  std::optional<Instant> read(std::string_view line, std::vector<Message>& warnings);

  /// Adds a warning about the last line, unless there has been one of its kind.
  void warn_once(const std::string& kind, const Message& warning, std::vector<Message>& warnings);

 private:
  [[nodiscard]] std::string where() const { return fmt::format("{}: line {}", name_, line_); }
  [[nodiscard]] bool is_header(const std::vector<std::string>& cells) const;
  void take_header(std::vector<std::string> cells, std::vector<Message>& warnings);
  [[nodiscard]] std::vector<double> readings_of(const std::vector<std::string>& cells);
  [[nodiscard]] LineTime time_in(const std::vector<std::string>& cells) const;

  std::string name_;
  ReadingTarget model_;
  LiveClock clock_;
  Index line_ = 0;
  std::vector<std::string> header_;
  Extent columns_;   ///< of the channels, from the header or the first readings
  Index width_ = 0;  ///< the cells of a line
  std::set<std::string> warned_;
};

}  // namespace tqdeim::io
