#include "problems/generate.hpp"

#include "core/failure.hpp"
#include "core/text.hpp"
#include "study/configuration.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {

void generate_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  const Stopwatch clock;
  problems::Problem problem = problems::problem_named("generate", arguments.subject);
  for (const std::string& assignment : arguments.assignments) {
    const auto [name, text] = study::split_assignment(assignment);
    const auto value = parse_number(text);
    problem.settings.set("--set", name, value.value_or(NAN));
  }
  const problems::SampleSet data(problem);
  io::OutputFile file(comm, {.path = arguments.out, .command = arguments.command_line});
  problems::generate(comm, data, file, arguments.resources);

  const Extent grid = grid_extent(data.design.grid);
  io::Json json{{"out", arguments.out},
                {"problem", problem.name},
                {"grid", grid},
                {"times", data.train_shape().times},
                {"train", data.train},
                {"test", data.test_shape().samples},
                {"seconds", clock.seconds()}};
  for (const problems::Setting& setting : problem.settings.all())
    json["settings"][setting.name] = setting.value;
  console.result(
      json,
      line("wrote",
           fmt::format("{} in {:.1f} s: {} places, {} training and {} test samples, {}",
                       arguments.out, clock.seconds(), extent_text(grid), data.train,
                       data.test_shape().samples, counted(data.train_shape().times, "time step"))));
}

}  // namespace tqdeim::drivers
