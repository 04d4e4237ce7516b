#include "tqdeim/method/fit.hpp"

#include "core/failure.hpp"
#include "io/dataset/place_lists.hpp"
#include "method/basis/basis.hpp"
#include "method/options.hpp"
#include "parallel/machine.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {
namespace {

void check_usage(const Arguments& arguments) {
  study::options_from(arguments.choices);
  if (arguments.out.empty() && !arguments.dry_run)
    refuse("--out", "it is missing", "name the model file to write");
  if (arguments.ranks > 0 && !arguments.dry_run)
    refuse("--ranks", "it is for --dry-run", "start the ranks with mpirun -n");
  if (!arguments.sensors_csv.empty() && io::same_file(arguments.sensors_csv, arguments.out)) {
    refuse("--sensors-csv", "it is the same file as --out", "give it another name");
  }
}

}  // namespace

void fit_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  const Stopwatch clock;
  comm.agree([&] { check_usage(arguments); });
  io::FileSource train = io::FileSource::shared(comm, arguments.inputs);
  console.warn(train.warnings());
  const auto machine = planned_machine(comm, arguments, workload_of(comm, train));
  FitOptions options;
  Plan plan;
  comm.agree([&] {
    std::vector<std::string> warnings;
    options = study::options_from(arguments.choices, io::grid_extent(train.grid()), warnings);
    console.warn(warnings);
    options = complete_options(options, train.shape());
    plan = make_plan(machine.first, BasisRequest::of({&options, 1}), machine.second);
  });
  const std::string input = line("input", train.name() + ": " + train.reading());
  if (arguments.dry_run) {
    console.result(plan_json(plan, machine.first.ranks),
                   input + plan_text(plan, machine.first.ranks));
    return;
  }

  const auto inputs = input_files(comm, arguments, &train);
  io::OutputFile file(comm, arguments.out, inputs, arguments.command_line);
  std::optional<io::PendingFile> csv;
  comm.on_root([&] {
    if (!arguments.sensors_csv.empty()) csv.emplace(arguments.sensors_csv, inputs);
  });
  const Stopwatch fitting;
  const Model model = io::fit_into_file(comm, train, options, machine.second, train.grid(), file);
  const FitSeconds phases = model.summary().seconds;
  const double writing =
      fitting.seconds() - phases.read - phases.svd - phases.sensors - phases.estimator;
  comm.agree([&] {
    if (!csv) return;
    csv->write(io::sensors_csv(model.sensors(), train.grid()));
    csv->commit();
  });

  io::Json json = model_json(model.summary(), train.grid());
  json["seconds"]["write"] = writing;
  json["seconds"]["total"] = clock.seconds();
  json["axes"] = train.reading();
  json["plan"] = plan_json(plan, comm.size());
  json["peak_memory"] = comm.gather(peak_memory());
  console.warn(model.summary().warnings);
  console.result(json, input + model_text(model.summary(), train.grid()) +
                           line("wrote", fmt::format("{} in {:.2f} s ({})", arguments.out,
                                                     clock.seconds(), plan.strategy)));
}

}  // namespace tqdeim::drivers
