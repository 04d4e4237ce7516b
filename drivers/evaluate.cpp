#include "commands.hpp"

namespace tqdeim::drivers {

void evaluate_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  const Model model = load_model_within(comm, arguments.subject, arguments.resources);
  const auto fields = open_fields(model, arguments.inputs);
  console.warn_each(fields->warnings());
  Evaluation evaluation;
  naming_readings(arguments, [&] {
    evaluation = evaluate(model, *fields, arguments.trust, arguments.resources);
  });
  console.show(describe_evaluation(evaluation, model, *fields));
}

}  // namespace tqdeim::drivers
