#pragma once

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

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace tqdeim
