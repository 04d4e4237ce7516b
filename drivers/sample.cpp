#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/results/model_format.hpp"
#include "io/results/series_writers.hpp"
#include "method/check_fields.hpp"
#include "method/estimators/readings.hpp"
#include "parallel/machine.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {

void sample_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  // Only the sensors are needed, so the model's large arrays stay on disk.
  const io::ModelHeader model = io::verified_model_header(comm, arguments.subject);
  const auto fields = open_inputs(comm, arguments, console);
  const Shape shape = fields->shape();
  const Index sensors = std::ssize(model.summary.sensors);
  const Index budget = resolve(comm, arguments.resources).memory;
  comm.agree([&] {
    console.warn_each(compare_labels(fields->labels(), model.labels, fields->name(), "the model"));
    check_shape(model.summary.shape, *fields);
    require_memory(fields->name(), 3 * to_double(sensors * shape.doubles_per_row()) * real_bytes,
                   budget);
  });
  fields->limit_cache(std::min(budget / 4, 64 * mebibyte));
  io::OutputFile file(comm, output_of(comm, arguments, fields.get()));
  io::write_readings(model.summary, read_places(comm, *fields, model.summary.sensors), file);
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
