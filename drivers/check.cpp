#include "commands.hpp"

namespace tqdeim::drivers {

void check_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  const Model model = load_model_within(comm, arguments.subject, arguments.resources);
  const Readings readings = read_readings(model, arguments.inputs, arguments.resources);
  Assessment found;
  naming_readings(arguments, [&] { found = check(model, readings, arguments.resources); });
  console.warn_each(readings.warnings);
  console.warn_each(failed_sensor_warnings(model.summary(), found.failed));
  console.show(describe_check(model, readings, found));
  console.status = found.alarms.empty() ? 0 : 3;
}

}  // namespace tqdeim::drivers
