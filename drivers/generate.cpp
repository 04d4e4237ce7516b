#include "tqdeim/problems/generate.hpp"

#include "commands.hpp"

namespace tqdeim::drivers {

void generate_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  console.show(problems::generate_file(comm, arguments.subject, arguments.assignments,
                                       {arguments.out, {}, arguments.command_line},
                                       arguments.resources));
}

}  // namespace tqdeim::drivers
