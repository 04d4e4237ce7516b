#include "commands.hpp"
#include "tqdeim/study/study.hpp"

namespace tqdeim::drivers {

void report_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  on_root(comm, [&] { console.show(study::report(arguments.subject)); });
}

}  // namespace tqdeim::drivers
