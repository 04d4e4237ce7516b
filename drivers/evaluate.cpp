#include "core/failure.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {
namespace {

std::string figure(std::optional<double> value) {
  return value ? fmt::format("{:.3e}", *value) : "-";
}

}  // namespace

void evaluate_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  const Model model = load_model_within(comm.handle(), arguments.subject, arguments.resources);
  const auto fields = open_inputs(comm, arguments, console);
  Evaluation evaluation;
  naming_readings(arguments, [&] { evaluation = evaluate(model, *fields, arguments.resources); });
  console.warn_each(evaluation.warnings);
  const std::optional<double> amplification = model.summary().amplification;

  const auto row = [](const auto&... cells) {
    return fmt::format("{:>6} {:>11} {:>11} {:>11} {:>11}\n", cells...);
  };
  std::string text = row("sample", "error", "projection", "bound", "relative");
  const std::vector<Index> numbers = fields->sample_numbers();
  auto number = numbers.begin();
  for (const SampleErrors& sample : evaluation.samples) {
    text +=
        row(*number++, figure(sample.error), figure(sample.projection_error), figure(sample.bound),
            figure(sample.norm > 0 ? std::optional(sample.error / sample.norm) : std::nullopt));
  }
  text += "\n" + line("mean error", figure(evaluation.mean_error) + " (t-spectral)") +
          line("mean relative", fmt::format("{} (t-spectral), {} (Frobenius)",
                                            figure(evaluation.mean_relative_error),
                                            figure(evaluation.mean_relative_frobenius_error)));
  if (amplification) text += line("amplification", fmt::format("{:.4g}", *amplification));
  io::Json json{{"amplification", io::or_null(amplification)}};
  json.update(io::json_of(evaluation));
  for (std::size_t i = 0; i < numbers.size(); ++i) json["samples"][i]["sample"] = numbers[i];
  console.result(json, text);
}

}  // namespace tqdeim::drivers
