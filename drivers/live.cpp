#include <fmt/compile.h>
#include <fmt/ranges.h>

#include <sstream>

#include <iostream>

#include "commands.hpp"

namespace tqdeim::drivers {
namespace {

void check_live_usage(const Arguments& arguments) {
  for (const auto& [name, value] : arguments.choices) {
    if (name != "timezone" && name != "columns" && name != "missing" && name != "strict")
      refuse(Message::option(name), "live readings come one instant at a time", "leave it out");
  }
  if (arguments.json)
    refuse("--json", "live readings are answered by lines of numbers", "leave it out");
}

/// With its end, or empty at the end of the input. It stops after one letter too many, so that a
/// line without end takes no more memory than that.
std::string read_line() {
  std::string line;
  int letter = 0;
  while (std::ssize(line) <= LiveLog::longest_line) {
    letter = getc_unlocked(stdin);
    if (letter == '\n' || letter == EOF) break;
    line += static_cast<char>(letter);
  }
  if (std::ferror(stdin) != 0)
    throw Error(Error::Code::disk, "standard input", "it cannot be read",
                "check where it comes from");
  return letter == EOF && line.empty() ? line : line + '\n';
}

/// Each after a comma, with the fewest digits that give it back.
std::string cells_of(std::span<const double> numbers) {
  constexpr std::size_t longest = 25;  // ",-1.2345678901234567e-308"
  std::string text(longest * numbers.size(), ',');
  char* next = text.data();
  for (const double number : numbers) next = fmt::format_to(next + 1, FMT_COMPILE("{}"), number);
  text.resize(next - text.data());
  return text;
}

/// Only the last rank has them, and only the first speaks. Collective.
void tell_warnings_of_estimates(MPI_Comm comm, const LiveLog::Answer& answer, Console& console) {
  std::vector<std::string> own;
  for (const Message& warning : answer.warnings) own.push_back(one_line(warning.text()));
  std::istringstream lines(
      joined(comm, answer.trust.estimates.empty() ? "" : fmt::format("{}", fmt::join(own, "\n"))));
  for (std::string line; std::getline(lines, line);) {
    if (std::ranges::count(own, line) == 0) console.warn(line);
  }
}

}  // namespace

void reconstruct_live(MPI_Comm comm, const Arguments& arguments, Console& console) {
  agree(comm, [&] { check_live_usage(arguments); });
  const Model model = load_model_within(comm, arguments.subject, arguments.resources);
  std::optional<LiveLog> log;
  agree(comm, [&] {
    try {
      log.emplace(model, "standard input", arguments.inputs, arguments.first_step, arguments.trust);
    } catch (const Error& error) {
      if (error.subject() != "model") throw;
      refuse(arguments.subject, error.cause(), error.remedy());
    }
  });
  for (std::string line;;) {
    on_root(comm, [&] { line = read_line(); });
    broadcast(comm, line);
    if (line.empty()) break;
    line.pop_back();
    LiveLog::Answer answer;
    std::string cells;
    agree(comm, [&] {
      answer = log->next_line(line);
      console.warn_each(answer.warnings);
      if (!answer.note.parts.empty()) console.tell(answer.note);
      if (answer.rows) cells = cells_of(*answer.rows);
    });
    cells = joined(comm, cells);
    if (answer.rows && arguments.trust.interval > 0) {
      cells += joined(comm, cells_of(answer.trust.lower));
      cells += joined(comm, cells_of(answer.trust.upper));
    }
    if (answer.rows && model.summary().estimates > 0) {
      std::string own;
      for (const auto& [value, lower, upper] : answer.trust.estimates)
        own += cells_of(value) + cells_of(lower) + cells_of(upper);
      cells += joined(comm, own);
      tell_warnings_of_estimates(comm, answer, console);
    }
    for (const auto& [field, lower, upper] : answer.trust.forecasts) {
      for (const std::span<const double> layer : {field, lower, upper})
        cells += joined(comm, cells_of(layer));
    }
    if (answer.rows && arguments.trust.interval > 0) cells += cells_of({&answer.trust.misfit, 1});
    on_root(comm, [&] {
      if (!cells.empty()) std::cout << std::string_view(cells += '\n').substr(1) << std::flush;
      check_standard_output();
    });
  }
  agree(comm, [&] { log->finish(); });
}

}  // namespace tqdeim::drivers
