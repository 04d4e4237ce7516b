#include "commands.hpp"

namespace tqdeim::drivers {

void fit_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  const double start = MPI_Wtime();
  agree(comm, [&] {
    parse_fit_options(arguments.choices);
    check_dry_run(arguments, "name the model file to write");
    if (!arguments.sensors_csv.empty() && same_file(arguments.sensors_csv, arguments.out))
      refuse("--sensors-csv", "it is the same file as --out", "give it another name");
  });
  console.warn_with_the_result(suffix_warnings(arguments.out, Content::model));
  const auto train = open_dataset(comm, arguments.inputs);
  console.warn_each(train->warnings());
  FitOptions options;
  agree(comm, [&] {
    std::vector<Message> warnings;
    options = read_fit_options(arguments.choices, train->labels(), warnings);
    console.warn_each(warnings);
  });
  const FitPlan plan =
      plan_fit(comm, *train, std::exchange(options, {}), arguments.resources, arguments.ranks);
  if (arguments.dry_run) {
    const Description planned = describe(plan);
    console.show(
        {labelled_line("input", train->name() + ": " + train->description()) + planned.text,
         planned.json});
    return;
  }

  const Output output = output_of(comm, arguments, train.get());
  const Output table{arguments.sensors_csv, output.inputs};
  if (!table.path.empty()) on_root(comm, [&] { check_output(table); });
  const double fitting = MPI_Wtime();
  const Model model = fit_to_file_only(comm, *train, plan.options, output, plan.resources);
  const FitSeconds phases = model.summary().seconds;
  const double writing = MPI_Wtime() - fitting - phases.prepare - phases.read - phases.svd -
                         phases.sensors - phases.estimator - phases.validation - phases.calibration;
  if (!table.path.empty()) write_sensors(model, table);

  const double total = MPI_Wtime() - start;
  Description result = describe_fit(model, *train, arguments.inputs, plan);
  result.text += labelled_line(
      "wrote", fmt::format("{} in {:.2f} s ({})", arguments.out, total, plan.strategy));
  console.show(result, {{"seconds", {{"write", writing}, {"total", total}}},
                        {"peak_memory", peak_memory(comm)}});
}

}  // namespace tqdeim::drivers
