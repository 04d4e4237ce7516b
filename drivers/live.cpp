#include <fmt/compile.h>
#include <fmt/ranges.h>

#include <iostream>
#include <sstream>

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
/// line without end takes no more memory than that. If it `skips_the_rest`, it still reads on to
/// the end.
std::string read_line(bool skips_the_rest) {
  std::string line;
  int letter = 0;
  while (std::ssize(line) <= LiveLog::longest_line) {
    letter = getc_unlocked(stdin);
    if (letter == '\n' || letter == EOF) break;
    line += static_cast<char>(letter);
  }
  while (skips_the_rest && letter != '\n' && letter != EOF) letter = getc_unlocked(stdin);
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

/// Each after a comma, and whole on rank 0. Collective.
std::string cells_of(const Model& model, const LiveLog::Answer& answer, bool with_interval) {
  const LiveField::Trust& trust = answer.trust;
  const auto of_all = [&](std::span<const double> own) {
    return joined(model.comm(), cells_of(own));
  };
  std::string cells = of_all(answer.rows.value());
  if (with_interval) {
    cells += of_all(trust.lower);
    cells += of_all(trust.upper);
  }
  std::string estimates;
  for (const auto& [value, lower, upper] : trust.estimates)
    estimates += cells_of(value) + cells_of(lower) + cells_of(upper);
  if (model.summary().estimates > 0) cells += joined(model.comm(), estimates);
  for (const auto& [field, lower, upper] : trust.forecasts) {
    for (const std::span<const double> layer : {field, lower, upper}) cells += of_all(layer);
  }
  return cells;
}

/// Collective.
void carry_on(MPI_Comm comm, LiveLog& log, const Output& state) {
  std::string bytes;
  on_root(comm, [&] {
    if (state.path.empty()) refuse("--state", "its name is empty", "name a file");
    check_output(state);
    bytes = read_state(state.path);
  });
  broadcast(comm, bytes);
  agree(comm, [&] {
    try {
      if (!bytes.empty()) log.restore(bytes);
    } catch (const Error& error) {
      throw Error(error.code(), state.path.string(), error.cause(), error.remedy());
    }
  });
}

void print_line(std::string_view line) {
  std::cout << line << '\n' << std::flush;
  check_standard_output();
}

}  // namespace

void reconstruct_live(MPI_Comm comm, const Arguments& arguments, Console& console) {
  agree(comm, [&] { check_live_usage(arguments); });
  const LiveArguments& live = arguments.live;
  const Model model = load_model_within(comm, arguments.subject, arguments.resources);
  std::unique_ptr<LiveLog> log;
  naming_model(arguments, [&] {
    agree(comm, [&] {
      log = std::make_unique<LiveLog>(model, "standard input", arguments.inputs, live.first_step,
                                      arguments.trust);
      if (live.misfit && !has_trust(model))
        refuse("--misfit", "the model has none", "fit it with --validate or --method best");
    });
  });
  if (live.keep_going) log->keep_going();
  const Output state{live.state.value_or(""), {arguments.subject}};
  if (live.state) carry_on(comm, *log, state);
  const bool with_misfit = live.misfit || arguments.trust.interval > 0;
  on_root(comm, [&] {
    if (live.header)
      print_line((live.times ? "time," : "") + log->headings() + (with_misfit ? ",misfit" : ""));
  });
  for (std::string line;;) {
    on_root(comm, [&] { line = read_line(live.keep_going); });
    broadcast(comm, line);
    if (line.empty()) break;
    line.pop_back();
    LiveLog::Answer answer;
    agree(comm, [&] {
      answer = log->next_line(line);
      console.warn_each(answer.warnings);
      if (!answer.note.parts.empty()) console.tell(answer.note);
    });
    // First the state, so that it has every line that was answered.
    if (live.state) on_root(comm, [&] { write_state(*log, state); });
    if (!answer.rows) continue;
    std::string cells = cells_of(model, answer, arguments.trust.interval > 0);
    if (model.summary().estimates > 0) tell_warnings_of_estimates(comm, answer, console);
    if (with_misfit) cells += cells_of({&answer.trust.misfit, 1});
    on_root(comm, [&] {
      if (live.times) std::cout << answer.time;
      print_line(std::string_view(cells).substr(live.times ? 0 : 1));
    });
  }
  agree(comm, [&] { log->finish(); });
}

}  // namespace tqdeim::drivers
