#include "commands.hpp"

namespace tqdeim::drivers {

void export_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  Output output = output_of(comm, arguments);
  const Model model = load_model_within(comm, arguments.subject, arguments.resources);
  ExportOptions options{.interval = arguments.trust.interval, .reject = arguments.trust.reject};
  if (arguments.places) {
    std::vector<Message> warnings;
    options.places = read_places(model, *arguments.places, warnings);
    output.inputs.emplace_back(*arguments.places);
    agree(comm, [&] { console.warn_each(warnings); });
  }
  naming_model(arguments, [&] { export_model(model, output, options); });
  console.show(describe_export(model, arguments.out, options));
}

}  // namespace tqdeim::drivers
