#include "core/failure.hpp"
#include "io/lists/place_lists.hpp"
#include "io/results/sensor_table.hpp"
#include "io/results/series_writers.hpp"
#include "io/storage/pending_file.hpp"
#include "method/basis/basis.hpp"
#include "method/fit_steps.hpp"
#include "method/method_table.hpp"
#include "parallel/machine.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {
namespace {

void check_usage(const Arguments& arguments) {
  parse_choices<FitOptions>(arguments.choices);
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
  const std::vector<Message> of_the_name = io::suffix_warnings(arguments.out);
  refuse_if_strict(arguments.inputs.strict, of_the_name);
  const auto train = open_dataset(comm.handle(), arguments.inputs);
  console.warn_each(train->warnings());
  const auto machine = planned_machine(comm, arguments, workload_of(comm, *train));
  FitOptions options;
  Plan plan;
  comm.agree([&] {
    std::vector<Message> warnings;
    options = io::read_fit_options(arguments.choices, train->labels(), warnings);
    console.warn_each(warnings);
    options = complete_options(options, train->shape(), train->labels());
    plan = make_plan(machine.first, request_for({&options, 1}, train->shape(), train->labels()),
                     machine.second);
  });
  const std::string input = line("input", train->name() + ": " + train->description());
  if (arguments.dry_run) {
    console.result(plan_json(plan, machine.first.ranks),
                   input + plan_text(plan, machine.first.ranks));
    return;
  }

  const Output output = output_of(comm, arguments, train.get());
  std::optional<io::PendingFile> csv;
  comm.on_root([&] {
    if (!arguments.sensors_csv.empty()) csv.emplace(arguments.sensors_csv, output.inputs);
  });
  const Stopwatch fitting;
  const Model model = fit_to_file(comm.handle(), *train, options, output, machine.second);
  const FitSeconds phases = model.summary().seconds;
  const double writing = fitting.seconds() - phases.prepare - phases.read - phases.svd -
                         phases.sensors - phases.estimator - phases.validation;
  comm.agree([&] {
    if (!csv) return;
    csv->write(io::sensors_csv(model.sensors(), model.labels()));
    csv->commit();
  });

  io::Json json = io::model_json(model.summary(), model.labels());
  json["seconds"]["write"] = writing;
  json["seconds"]["total"] = clock.seconds();
  json["axes"] = train->description();
  json["options"] = io::json_of(arguments.inputs);
  json["options"].update(io::json_of(options));
  json["plan"] = plan_json(plan, comm.size());
  json["peak_memory"] = comm.gather(peak_memory());
  console.warn_each(model.summary().warnings);
  console.warn_each(of_the_name);
  console.result(json, input + io::model_text(model.summary(), model.labels()) +
                           line("wrote", fmt::format("{} in {:.2f} s ({})", arguments.out,
                                                     clock.seconds(), plan.strategy)));
}

}  // namespace tqdeim::drivers
