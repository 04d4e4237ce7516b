#include "commands.hpp"

namespace tqdeim::drivers {

void info_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  if (!arguments.sensors_csv.empty())
    write_sensors(load_model_header(comm, arguments.subject),
                  {arguments.sensors_csv, {arguments.subject}});
  const Description description = describe_file(comm, arguments.subject);
  on_root(comm, [&] { console.show(description); });
}

}  // namespace tqdeim::drivers
