#include "commands.hpp"

namespace tqdeim::drivers {

void fill_command(MPI_Comm comm, const Arguments& arguments, Console& console) {
  console.warn_with_the_result(suffix_warnings(arguments.out, Content::readings));
  const auto data = open_to_fill(comm, arguments.inputs);
  console.warn_each(data->warnings());
  const Filling filling =
      write_filled(comm, *data, output_of(comm, arguments, data.get()), arguments.resources);
  console.show(describe_filling(filling, *data, arguments.out));
}

}  // namespace tqdeim::drivers
