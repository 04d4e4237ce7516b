#include "summaries.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/dataset/selection.hpp"
#include "io/lists/place_lists.hpp"
#include "parallel/machine.hpp"

namespace tqdeim::drivers {

std::string plan_text(const Plan& plan, Index ranks) {
  return line("strategy", fmt::format("{}; {} of {}", plan.strategy, counted(ranks, "rank"),
                                      counted(plan.threads, "thread"))) +
         line("memory", bytes_text(plan.memory) + " for each rank, beyond an idle process") +
         line("exchanged", bytes_text(plan.exchanged) + " by all ranks together");
}

io::Json plan_json(const Plan& plan, Index ranks) {
  return {{"strategy", plan.strategy},
          {"ranks", ranks},
          {"threads", plan.threads},
          {"ranks_per_slice", ranks / plan.groups},
          {"streamed", plan.streamed},
          {"pivot_on_one_rank", plan.pivot_on_one_rank},
          {"memory_per_rank", std::round(plan.memory)},
          {"bytes_exchanged", std::round(plan.exchanged)}};
}

std::pair<Workload, Resources> planned_machine(const Communicator& comm, const Arguments& arguments,
                                               Workload workload) {
  Resources resources = resolve(comm, arguments.resources);
  if (arguments.ranks == 0 || arguments.ranks == comm.size()) return {workload, resources};
  // Another machine is unknown to us, so it has only the limits that were named.
  resources.memory = arguments.resources.memory > 0 ? arguments.resources.memory : unlimited;
  resources.threads = std::max(arguments.resources.threads, 1);
  workload.ranks = narrow(arguments.ranks);
  workload.most_rows = ceil_div(workload.shape.space, arguments.ranks);
  const double share =
      to_double(workload.most_rows) * to_double(workload.shape.doubles_per_row()) * real_bytes;
  workload.cache_wanted = static_cast<Index>(std::min(to_double(workload.cache_wanted), share));
  return {workload, resources};
}

Output output_of(const Communicator& comm, const Arguments& arguments, const Dataset* data) {
  auto files = data != nullptr ? data->files() : std::vector<io::fs::path>();
  if (!arguments.subject.empty()) files.emplace_back(arguments.subject);
  if (!arguments.inputs.coordinates.empty()) files.emplace_back(arguments.inputs.coordinates);
  auto unopened = data != nullptr ? std::vector<std::string>() : arguments.inputs.names;
  for (const Option& row : option_table()) {
    const std::string name = choice_of(arguments.choices, row.name);
    if (row.kind() == Option::Kind::list && !name.empty() && !io::is_area(row.name, name))
      unopened.push_back(name);
  }
  comm.on_root([&] { std::ranges::copy(io::files_named(unopened), std::back_inserter(files)); });
  return {arguments.out, files, arguments.command_line};
}

void naming_readings(const Arguments& arguments, const std::function<void()>& work) {
  try {
    work();
  } catch (const AgreedError& error) {
    if (error.code() != Error::Code::bad_readings) throw;
    throw AgreedError(with_subject(error, arguments.inputs.names[0]));
  }
}

}  // namespace tqdeim::drivers
