#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/results/series_writers.hpp"
#include "io/results/xdmf_writer.hpp"
#include "io/storage/pending_file.hpp"
#include "method/estimators/readings.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {

void reconstruct_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  const bool from_input = arguments.inputs.names == std::vector<std::string>{"-"};
  if (from_input && arguments.out == "-") {
    reconstruct_live(comm, arguments, console);
    return;
  }
  comm.on_root([&] {
    if (arguments.first_step || (from_input && !io::is_there("-")))
      refuse(from_input ? "-" : "--first-step", "it is for live readings",
             "run `tqdeim reconstruct MODEL - --out -`");
  });
  Stopwatch clock;
  const Output output = output_of(comm, arguments);
  // An output that cannot be written is refused before a large model is loaded.
  comm.on_root([&] { const io::PendingFile trial(output.path, output.inputs); });
  const Model model = load_model_within(comm.handle(), arguments.subject, arguments.resources);
  const ModelSummary& summary = model.summary();
  const Readings readings = read_readings(model, arguments.inputs, arguments.resources);
  console.warn_each(readings.warnings);
  const std::vector<Message> of_the_name = io::suffix_warnings(arguments.out, " .csv .npy .xdmf ");
  refuse_if_strict(arguments.inputs.strict, of_the_name);
  const double loading = clock.lap();
  std::vector<Index> failed;
  naming_readings(arguments,
                  [&] { failed = write_field(model, readings, output, arguments.resources); });

  console.warn_each(failed_sensor_warnings(summary, failed));
  console.warn_each(of_the_name);
  Extent extent = grid_extent(model.labels().grid);
  const Index steps =
      std::ssize(readings.values) / count_channels(summary) / (summary.shape.complex ? 2 : 1);
  extent.insert(extent.end(), {steps / readings.times, readings.times});
  const bool bare =
      lower_case(arguments.out).ends_with(".npy") || lower_case(arguments.out).ends_with(".csv");
  const bool xdmf = lower_case(arguments.out).ends_with(".xdmf");
  const std::string arrays = summary.variables > 1
                                 ? "each of " + join(variable_names(model.labels()))
                             : bare || xdmf ? "the field"
                                            : "/field";
  std::string more = summary.noise > 0 && !bare ? ", with /expected_error" : "";
  if (xdmf) {
    more = fmt::format("; its values are in {}, and the sensors in {}",
                       io::xdmf_values_path(arguments.out).string(),
                       io::xdmf_sensors_path(arguments.out).string());
  }
  console.result(
      {{"out", arguments.out},
       {"shape", extent},
       {"failed_sensors", failed},
       {"seconds", {{"load", loading}, {"reconstruct", clock.seconds()}}}},
      line("wrote",
           fmt::format("{}: {} is {}{}", arguments.out, arrays, extent_text(extent), more)) +
          (readings.description.empty()
               ? ""
               : line("input", arguments.inputs.names[0] + ": " + readings.description)));
}

}  // namespace tqdeim::drivers
