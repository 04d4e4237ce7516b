#pragma once

#include "tqdeim/io/output.hpp"
#include "tqdeim/method/live.hpp"

namespace tqdeim {

/// A LiveField for readings as a logger gives them: by name, in any order, and with times, so that
/// steps which are skipped become gaps. docs/readings.md has the rules. Each rank follows the same
/// readings, and nothing here is collective.
class LiveLog {
 public:
  /// A million readings fit in a line of so many bytes. A longer one is refused.
  static constexpr Index longest_line = Index{1} << 24U;

  struct Answer {
    /// As LiveField::next gives them; NaN if the time has no step, or one that is past. None for a
    /// header, a comment or a blank line.
    std::optional<std::span<const double>> rows{};
    std::vector<Message> warnings{};  ///< the first of each kind, and one for each alarm
    Message note{};                   ///< of a step that had to be assumed
    LiveField::Trust trust{};         ///< of the rows, but for its warnings
    /// As a cell of CSV: the time that came with the readings, or in a log without times the step.
    std::string time{};
  };

  /// Messages call the readings `name`. Of `inputs`, only timezone, columns and missing count.
  /// Refuses a model that needs whole samples, and a `first_step` that its period does not have.
  LiveLog(Model model, std::string name, const Inputs& inputs = {},
          std::optional<Index> first_step = {}, const TrustOptions& options = {});
  ~LiveLog();
  LiveLog(const LiveLog&) = delete;
  LiveLog& operator=(const LiveLog&) = delete;

  /// Takes a line of text without its end. Refuses one that makes no sense.
  Answer next_line(std::string_view line);
  /// Refuses lines that have ended without any readings.
  void finish();

  /// Takes numbers, with their `headings` or else in the model's order, and a `date` in text or
  /// none. Readings that are refused change nothing.
  Answer next(std::span<const double> readings, std::span<const std::string> headings = {},
              const std::string& date = "");

  /// From now on, an unreadable cell or line and an infinite number are gaps, and not refused.
  void keep_going();
  /// A line of CSV that names the values of all ranks: the field and any ends of its interval, each
  /// estimate with its ends, and each forecast with its ends.
  [[nodiscard]] std::string headings() const;

  /// As those of a LiveField, with the last time and the last header too.
  [[nodiscard]] std::string state() const;
  void restore(std::string_view state);

 private:
  class State;
  std::unique_ptr<State> state_;
};

/// Puts its state into a file, which is whole whenever the process or the power ends. One rank
/// calls it.
void write_state(const LiveLog& log, const Output& output);
/// The bytes of such a file, for LiveLog::restore. Empty if there is no file, or an empty one.
std::string read_state(const std::filesystem::path& path);

}  // namespace tqdeim
