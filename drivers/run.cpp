#include <atomic>
#include <csignal>
#include <map>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "study/report/report.hpp"
#include "study/runner.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {
namespace {

std::atomic<bool>& signalled() {
  static std::atomic<bool> flag = false;
  return flag;
}

study::RunOptions run_options(const Arguments& arguments, Console& console) {
  study::RunOptions options{.resources = arguments.resources,
                            .command = arguments.command_line,
                            .stop_wanted = [] { return signalled().load(); },
                            .tell = [&](const Message& text) { console.tell(text); },
                            .warn = [&](const Message& text) { console.warn(text); }};
  if (arguments.out.empty() && !arguments.dry_run)
    refuse("--out", "it is missing", "name the folder for the results");
  if (arguments.ranks > 0 && !arguments.dry_run)
    refuse("--ranks", "it is for --dry-run", "start the ranks with mpirun -n");
  if (arguments.task.empty()) return options;
  const std::vector<std::string> parts = split(arguments.task, '/');
  options.task = parse_whole(parts.front()).value_or(-1);
  options.tasks = parse_whole(parts.back()).value_or(0);
  if (parts.size() != 2 || options.task < 0 || options.task >= options.tasks) {
    refuse("--task", fmt::format("'{}' is no share", arguments.task),
           "write i/N, with i from 0 to N - 1");
  }
  return options;
}

void list_cases(const Communicator& comm, const Arguments& arguments, const study::Study& study,
                Range share, Console& console) {
  Workload here{"the training data", study.train_shape, comm.size(),
                ceil_div(study.train_shape.space, comm.size())};
  if (!study.generated)
    here.cache_wanted = comm.max(open_dataset(comm.handle(), study.train)->cache_wanted());
  const auto [workload, resources] = planned_machine(comm, arguments, here);
  io::Json json{{"cases", io::Json::array()}};
  std::string text;
  std::map<study::BasisKey, std::vector<FitOptions>> groups;
  for (const study::Case& each : std::span(study.cases).subspan(share.begin, share.size())) {
    std::string state = !arguments.out.empty() && study::Outcome(study.folder, each.id, {}).done()
                            ? "done"
                            : "to do";
    try {
      groups[each.basis].push_back(study::prepare_case(study, each, workload, resources));
    } catch (const Error& error) {
      state = "will fail: " + error.message().text(study::as_key);
    }
    json["cases"].push_back(
        {{"id", each.id}, {"options", study::describe(each.choices)}, {"state", state}});
    text += one_line(fmt::format("{:<40} {}", study::describe(each.choices), state)) + "\n";
  }
  for (const auto& [basis, group] : groups) {
    for (const study::Batch& batch : study::batches_of(study, group, workload, resources)) {
      const Plan plan = make_plan(workload, batch.request, resources);
      json["plans"].push_back(plan_json(plan, workload.ranks));
      text += "\n" + line("decomposition", "serves " + counted(batch.cases.size(), "case")) +
              plan_text(plan, workload.ranks);
    }
  }
  console.result(json, text);
}

}  // namespace

void run_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  signalled() = false;
  for (const int number : {SIGTERM, SIGUSR1})
    (void)std::signal(number, [](int) { signalled() = true; });
  study::RunOptions options;
  std::optional<study::Study> loaded;
  comm.agree([&] {
    options = run_options(arguments, console);
    loaded.emplace(study::read_configuration(arguments.subject, arguments.assignments),
                   arguments.out);
    loaded->train.strict = loaded->train.strict || arguments.inputs.strict;
    refuse_if_strict(loaded->train.strict, loaded->warnings);
  });
  study::Study& study = loaded.value();
  if (!comm.all_have(std::array{to_double(std::ssize(study.cases))})) {
    refuse(arguments.subject, "it differs between the nodes",
           "keep it on a file system that all nodes share");
  }
  // Nodes can see a file's times differently, and all must use the same names.
  for (study::Case& each : study.cases) comm.broadcast(each.id);
  console.warn_each(study.warnings);
  if (arguments.dry_run) {
    list_cases(comm, arguments, study,
               even_share(std::ssize(study.cases), options.tasks, options.task), console);
    return;
  }
  const study::RunSummary summary = study::run_study(comm, study, options);
  comm.on_root([&] {
    const study::Report report =
        study::write_report(study.folder, options.tasks > 1 || summary.stopped);
    show_report(
        report, {{"computed", summary.computed}, {"reused", summary.reused}},
        line("this run", fmt::format("{} computed, {} reused", summary.computed, summary.reused)),
        console);
    if (summary.stopped)
      fail(arguments.subject, "a signal stopped the study",
           "run the same command again to resume it");
    // A sweep may well hold cases that cannot work, but a failing disk must not pass for one.
    const bool all_failed = report.results.count_failed() == std::ssize(study.cases);
    for (const Error::Kind kind : {Error::Kind::system, Error::Kind::input}) {
      const auto failure = std::ranges::find(summary.failures, kind, &Error::kind);
      if (failure != summary.failures.end() &&
          (kind == Error::Kind::system || all_failed || study.train.strict))
        throw Error(*failure);
    }
  });
}

}  // namespace tqdeim::drivers
