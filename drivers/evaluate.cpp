#include "core/failure.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {
namespace {

std::string figure(std::optional<double> value) {
  return value ? fmt::format("{:.3e}", *value) : "-";
}

/// A line for each variable, in its unit.
std::string value_errors_text(const Evaluation& evaluation, const Labels& labels) {
  std::string text;
  for (std::size_t i = 0; i < evaluation.variables.size(); ++i) {
    const Quantity what = labels.variables.empty() ? Quantity() : labels.variables[i];
    const std::string unit = what.units.empty() ? "" : " " + what.units;
    const auto [rms, largest, variation] = evaluation.variables[i];
    text +=
        line(evaluation.variables.size() > 1 ? "error of " + what.name : "error",
             fmt::format(
                 "RMS {0:.3g}{3}, largest {1:.3g}{3}; without sensors the RMS would be {2:.3g}{3}",
                 rms, largest, variation, unit));
  }
  return text;
}

}  // namespace

void evaluate_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  const Model model = load_model_within(comm.handle(), arguments.subject, arguments.resources);
  const auto fields = open_fields(model, arguments.inputs);
  console.warn_each(fields->warnings());
  Evaluation evaluation;
  naming_readings(arguments, [&] { evaluation = evaluate(model, *fields, arguments.resources); });
  console.warn_each(evaluation.warnings);
  const std::optional<double> amplification = model.summary().amplification;

  const auto row = [](const auto&... cells) {
    return fmt::format("{:>6} {:>11} {:>11} {:>11} {:>11}\n", cells...);
  };
  std::string text = value_errors_text(evaluation, model.labels()) +
                     line("input", fields->name() + ": " + fields->description()) + "\n" +
                     row("sample", "error", "projection", "bound", "relative");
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
  console.result(io::evaluation_json(evaluation, model, numbers), text);
}

}  // namespace tqdeim::drivers
