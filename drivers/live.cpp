#include <cstdio>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/readings/live_lines.hpp"
#include "method/inspect_readings.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {
namespace {

using io::Instant;

void check_live_usage(const Arguments& arguments) {
  for (const auto& [name, value] : arguments.choices) {
    if (!is_among(name, " timezone columns missing strict "))
      refuse(option(name), "live readings come one instant at a time", "leave it out");
  }
  if (arguments.json)
    refuse("--json", "live readings are answered by lines of numbers", "leave it out");
}

/// Stops after one letter too many, so that a line without end takes no more memory than that.
bool read_line(std::string& line) {
  line.clear();
  for (int letter = 0; std::ssize(line) <= io::longest_live_line;
       line += static_cast<char>(letter)) {
    letter = getc_unlocked(stdin);
    if (letter == '\n' || letter == EOF) return letter == '\n' || !line.empty();
  }
  return true;
}

/// Rank 0 reads the next instant, and all get it. Nothing at the end of the input. Collective.
std::optional<Instant> next_instant(const Communicator& comm, const Model& model,
                                    io::LiveLines& lines, Console& console) {
  std::optional<Instant> instant;
  comm.on_root([&] {
    for (std::string line; !instant && read_line(line);) {
      std::vector<Message> warnings;
      instant = lines.read(line, warnings);
      if (instant) {
        for (const auto& [kind, doubt] : inspect_instant(model.data(), instant->readings))
          lines.warn_once(kind, doubt, warnings);
      }
      console.warn_each(warnings);
    }
    if (std::ferror(stdin) != 0)
      throw Error(Error::Code::disk, "standard input", "it cannot be read",
                  "check where it comes from");
    if (!instant) lines.finish();
  });
  if (!comm.any(instant.has_value())) return std::nullopt;
  Instant all = instant.value_or(Instant());
  std::vector<Index> facts{all.answerable ? 1 : 0, all.step ? 1 : 0, all.step.value_or(0)};
  comm.broadcast(facts);
  comm.broadcast(all.readings);
  return Instant{all.readings, facts[1] == 1 ? std::optional(facts[2]) : std::nullopt,
                 facts[0] == 1};
}

}  // namespace

void reconstruct_live(const Communicator& comm, const Arguments& arguments, Console& console) {
  comm.agree([&] { check_live_usage(arguments); });
  const Model model = load_model_within(comm.handle(), arguments.subject, arguments.resources);
  const Index period = model.summary().window ? model.summary().window->period : 0;
  std::optional<io::LiveFollower> follower;
  std::optional<io::LiveLines> lines;
  comm.agree([&] {
    try {
      follower.emplace(model, arguments.first_step.value_or(0));
    } catch (const Error& error) {
      if (error.code() == Error::Code::bad_option) throw;
      throw with_subject(error, arguments.subject);
    }
    lines.emplace("standard input", io::ReadingTarget{model.summary(), model.labels()},
                  arguments.inputs);
  });
  for (bool first = true; const auto instant = next_instant(comm, model, *lines, console);
       first = false) {
    if (first && period > 0 && instant->answerable && !instant->step && !arguments.first_step) {
      console.tell(
          fmt::format("the first line is taken as step 0 of the model's period of {}; --first-step "
                      "says otherwise",
                      period));
    }
    std::string text;
    comm.agree([&] {
      const std::span<const double> own = follower->next(*instant);
      text = join(own, ',');
      if (model.own_rows().begin > 0 && !own.empty()) text.insert(0, 1, ',');
    });
    text = comm.joined(text);
    comm.on_root([&] {
      console.result({}, text += '\n');
      check_standard_output();
    });
  }
}

}  // namespace tqdeim::drivers
