#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/dataset/dataset.hpp"
#include "io/results/model_format.hpp"
#include "io/results/series_writers.hpp"
#include "method/estimators/readings.hpp"
#include "parallel/machine.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {

void sample_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  // Only the sensors are needed, so the model's large arrays stay on disk.
  io::ModelHeader model = io::verified_model_header(comm, arguments.subject);
  const auto fields = io::open_fields_like(comm, model.summary, model.labels, arguments.inputs);
  console.warn_each(fields->warnings());
  console.warn_each(compare_labels(fields->labels(), model.labels, fields->name(), "the model"));
  const std::vector<Message> of_the_name = io::suffix_warnings(arguments.out, " .csv .npy ");
  refuse_if_strict(arguments.inputs.strict, of_the_name);
  const Shape shape = fields->shape();
  if (shape.times != model.summary.shape.times) model.labels = labels_for_any_length(model.labels);
  model.summary.shape.times = shape.times;
  const std::vector<Index> rows = channel_rows(model.summary);
  const Index budget = resolve(comm, arguments.resources).memory;
  // Text takes three times the room of the numbers.
  const double copies = lower_case(arguments.out).ends_with(".csv") ? 8 : 3;
  comm.agree([&] {
    require_memory(fields->name(),
                   copies * to_double(std::ssize(rows) * shape.doubles_per_row()) * real_bytes,
                   budget);
  });
  fields->limit_cache(std::min(budget / 4, 64 * mebibyte));
  io::OutputFile file(comm, output_of(comm, arguments, fields.get()));
  io::write_readings({model.summary, model.labels},
                     io::readings_of(read_rows(comm, *fields, rows), fields->labels(), shape),
                     file);
  console.warn_each(of_the_name);
  console.result(
      {{"out", arguments.out},
       {"sensors", model.summary.sensors},
       {"samples", shape.samples},
       {"times", shape.times}},
      line("wrote",
           fmt::format("{}: {} x {} x {}", arguments.out, channels_text(model.summary),
                       counted(shape.samples, "sample"), counted(shape.times, "time step"))));
}

}  // namespace tqdeim::drivers
