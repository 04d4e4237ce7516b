#include "commands.hpp"

namespace tqdeim::drivers {

void reconstruct_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  const bool from_input = arguments.inputs.names == std::vector<std::string>{"-"};
  if (from_input && arguments.out == "-") {
    reconstruct_live(comm, arguments, console);
    return;
  }
  on_root(comm, [&] {
    if (arguments.live.any() != nullptr || (from_input && !std::filesystem::exists("-")))
      refuse(from_input ? "-" : arguments.live.any(), "it is for live readings",
             "run `tqdeim reconstruct MODEL - --out -`");
  });
  const double start = MPI_Wtime();
  const Output output = output_of(comm, arguments);
  // An output that cannot be written is refused before a large model is loaded.
  on_root(comm, [&] { check_output(output); });
  const Model model = load_model_within(comm, arguments.subject, arguments.resources);
  const Readings readings = read_readings(model, arguments.inputs, arguments.resources);
  console.warn_each(readings.warnings);
  console.warn_with_the_result(suffix_warnings(arguments.out, Content::field));
  const double loaded = MPI_Wtime();

  Assessment found;
  naming_readings(arguments, [&] {
    found = write_field(model, readings, output, arguments.trust, arguments.resources);
  });
  Description result = describe_field(model, readings, arguments.out, arguments.trust, found);
  if (!readings.description.empty())
    result.text += labelled_line("input", arguments.inputs.names[0] + ": " + readings.description);
  console.show(result,
               {{"seconds", {{"load", loaded - start}, {"reconstruct", MPI_Wtime() - loaded}}}});
}

}  // namespace tqdeim::drivers
