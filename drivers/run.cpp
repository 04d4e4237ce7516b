#include <atomic>
#include <csignal>

#include "commands.hpp"
#include "tqdeim/study/study.hpp"

namespace tqdeim::drivers {
namespace {

std::atomic<bool>& signalled() {
  static std::atomic<bool> flag = false;
  return flag;
}

void take_share(const std::string& task, study::RunOptions& options) {
  const std::size_t slash = task.find('/');
  options.task = parse_whole(task.substr(0, slash)).value_or(-1);
  options.tasks = slash == std::string::npos ? 0 : parse_whole(task.substr(slash + 1)).value_or(0);
  if (options.task < 0 || options.task >= options.tasks)
    refuse("--task", fmt::format("'{}' is no share", task), "write i/N, with i from 0 to N - 1");
}

}  // namespace

void run_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  for (const int number : {SIGTERM, SIGUSR1})
    (void)std::signal(number, [](int) { signalled() = true; });
  study::RunOptions options{.file = arguments.subject,
                            .assignments = arguments.assignments,
                            .folder = arguments.out,
                            .strict = arguments.inputs.strict,
                            .resources = arguments.resources,
                            .command = arguments.command_line,
                            .stop_wanted = [] { return signalled().load(); },
                            .tell = [&](const Message& text) { console.tell(text); },
                            .warn = [&](const Message& text) { console.warn(text); }};
  agree(comm, [&] {
    check_dry_run(arguments, "name the folder for the results");
    if (!arguments.task.empty()) take_share(arguments.task, options);
  });
  if (arguments.dry_run) {
    console.show(study::list_cases(comm, options, arguments.ranks));
  } else {
    study::run(comm, options, [&](const Description& standing) { console.show(standing); });
  }
}

}  // namespace tqdeim::drivers
