#include "commands.hpp"

namespace tqdeim::drivers {

void check_dry_run(const Arguments& arguments, const std::string& advice) {
  if (arguments.dry_run) return;
  if (arguments.out.empty()) refuse("--out", "it is missing", advice);
  if (arguments.ranks > 0)
    refuse("--ranks", "it is for --dry-run", "start the ranks with mpirun -n");
}

Output output_of(MPI_Comm comm, const Arguments& arguments, const Dataset* data) {
  Output output{arguments.out, {}, arguments.command_line};
  on_root(comm, [&] {
    output.inputs = files_named(data != nullptr ? Inputs() : arguments.inputs, arguments.choices);
  });
  if (data != nullptr) std::ranges::copy(data->files(), std::back_inserter(output.inputs));
  if (!arguments.subject.empty()) output.inputs.emplace_back(arguments.subject);
  return output;
}

void naming_readings(const Arguments& arguments, const std::function<void()>& work) {
  try {
    work();
  } catch (const AgreedError& error) {
    if (error.code() != Error::Code::bad_readings) throw;
    throw AgreedError({error.code(), arguments.inputs.names[0], error.cause(), error.remedy()});
  }
}

void naming_model(const Arguments& arguments, const std::function<void()>& work) {
  try {
    work();
  } catch (const AgreedError& error) {
    if (error.subject() != "model") throw;
    throw AgreedError({error.code(), arguments.subject, error.cause(), error.remedy()});
  }
}

}  // namespace tqdeim::drivers
