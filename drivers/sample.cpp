#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/results/field_file.hpp"
#include "method/estimators/readings.hpp"
#include "parallel/machine.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {

void sample_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  // Only the sensors are needed, so the model's large arrays stay on disk.
  const io::ModelHeader model = io::verified_model_header(comm, arguments.subject);
  io::FileSource fields = open_fields(comm, arguments, model.grid, console);
  const Shape shape = fields.shape();
  const Index sensors = std::ssize(model.summary.sensors);
  const Index budget = resolve(comm, arguments.resources).memory;
  comm.agree([&] {
    check_shape(model.summary.shape, fields);
    require_memory(fields.name(), 3 * to_double(sensors * shape.doubles_per_row()) * real_bytes,
                   budget);
  });
  fields.limit_cache(std::min(budget / 4, 64 * mebibyte));
  io::OutputFile file(comm, arguments.out, input_files(comm, arguments, &fields),
                      arguments.command_line);
  io::write_readings(model.summary, read_places(comm, fields, model.summary.sensors), file);
  console.result(
      {{"out", arguments.out},
       {"sensors", model.summary.sensors},
       {"samples", shape.samples},
       {"times", shape.times}},
      line("wrote",
           fmt::format("{}: {} x {} x {}", arguments.out, counted(sensors, "sensor"),
                       counted(shape.samples, "sample"), counted(shape.times, "time step"))));
}

}  // namespace tqdeim::drivers
