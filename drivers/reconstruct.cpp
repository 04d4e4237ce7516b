#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/dataset/readings_file.hpp"
#include "io/formats/data_file.hpp"
#include "io/results/field_file.hpp"
#include "method/estimators/readings.hpp"
#include "parallel/machine.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {

void reconstruct_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  Stopwatch clock;
  io::OutputFile file(comm, arguments.out, input_files(comm, arguments), arguments.command_line);
  const io::StoredModel stored =
      io::read_model(comm, arguments.subject, arguments.resources.memory);
  const ModelSummary& summary = stored.model.summary();
  const Index budget = resolve(comm, arguments.resources).memory;
  std::vector<double> readings;
  std::vector<std::string> warnings;
  comm.on_root([&] { readings = io::read_readings(arguments.inputs, summary, budget, warnings); });
  console.warn(warnings);
  comm.broadcast(readings);
  const double loading = clock.lap();
  std::vector<Index> failed;
  naming_readings(arguments, [&] {
    failed = io::write_field(stored.model, stored.grid, readings, file, arguments.resources);
  });

  console.warn(failed_sensor_warnings(summary, failed));
  io::Extent extent = io::grid_extent(stored.grid);
  extent.insert(extent.end(), {std::ssize(readings) / std::ssize(summary.sensors) /
                                   summary.shape.doubles_per_tube(),
                               summary.shape.times});
  console.result(
      {{"out", arguments.out},
       {"shape", extent},
       {"failed_sensors", failed},
       {"seconds", {{"load", loading}, {"reconstruct", clock.seconds()}}}},
      line("wrote", fmt::format("{}: /field is {}{}", arguments.out, io::extent_text(extent),
                                summary.noise > 0 ? ", with /expected_error" : "")));
}

}  // namespace tqdeim::drivers
