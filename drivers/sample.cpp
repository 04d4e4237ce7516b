#include "commands.hpp"

namespace tqdeim::drivers {

void sample_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  const Model model = load_model_header(comm, arguments.subject);
  const auto fields = open_fields(model, arguments.inputs);
  console.warn_each(fields->warnings());
  console.warn_each(compare_labels(fields->labels(), model.labels(), fields->name(), "the model"));
  console.warn_with_the_result(suffix_warnings(arguments.out, Content::readings));
  write_readings_within(model, *fields, output_of(comm, arguments, fields.get()),
                        arguments.resources);
  console.show(describe_readings(model, fields->shape(), arguments.out));
}

}  // namespace tqdeim::drivers
