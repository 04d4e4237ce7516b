#include <cmath>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "io/descriptions/models.hpp"
#include "io/results/xdmf_writer.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim {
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
    text += labelled_line(
        evaluation.variables.size() > 1 ? "error of " + what.name : "error",
        fmt::format(
            "RMS {0:.3g}{3}, largest {1:.3g}{3}; without sensors the RMS would be {2:.3g}{3}", rms,
            largest, variation, unit));
  }
  return text;
}

std::string input_line(const Dataset& data) {
  return labelled_line("input", data.name() + ": " + data.description());
}

}  // namespace

std::string one_line(std::string_view text) {
  std::string line(text);
  std::ranges::replace_if(
      line, [](char letter) { return static_cast<unsigned char>(letter) < ' '; }, ' ');
  return line;
}

std::string labelled_line(std::string_view label, std::string_view text) {
  return fmt::format("{:<16} {}\n", one_line(label), one_line(text));
}

Description describe(const Model& model, const Spelling& spelling) {
  return {io::model_text(model.summary(), model.labels(), spelling),
          io::dump(io::model_json(model.summary(), model.labels()), -1)};
}

Description describe(const FitPlan& plan) {
  return {labelled_line("strategy",
                        fmt::format("{}; {} of {}", plan.strategy, counted(plan.ranks, "rank"),
                                    counted(plan.threads, "thread"))) +
              labelled_line("memory",
                            bytes_text(plan.memory) + " for each rank, beyond an idle process") +
              labelled_line("exchanged", bytes_text(plan.exchanged) + " by all ranks together"),
          io::dump({{"strategy", plan.strategy},
                    {"ranks", plan.ranks},
                    {"threads", plan.threads},
                    {"ranks_per_slice", plan.ranks_per_slice},
                    {"streamed", plan.streamed},
                    {"pivot_on_one_rank", plan.pivot_on_one_rank},
                    {"memory_per_rank", std::round(plan.memory)},
                    {"bytes_exchanged", std::round(plan.exchanged)}})};
}

Description describe_fit(const Model& model, const Dataset& train, const Inputs& inputs,
                         const FitPlan& plan) {
  Json json = io::model_json(model.summary(), model.labels());
  json["axes"] = train.description();
  json["options"] = io::json_of(inputs);
  json["options"].update(io::json_of(plan.options));
  json["plan"] = Json::parse(describe(plan).json);
  return {input_line(train) + io::model_text(model.summary(), model.labels()), io::dump(json, -1),
          model.warnings()};
}

Description describe_evaluation(const Evaluation& evaluation, const Model& model,
                                const Dataset& fields) {
  const std::optional<double> amplification = model.summary().amplification;

  const auto row = [](const auto&... cells) {
    return fmt::format("{:>6} {:>11} {:>11} {:>11} {:>11}\n", cells...);
  };
  std::string text = value_errors_text(evaluation, model.labels()) + input_line(fields) + "\n" +
                     row("sample", "error", "projection", "bound", "relative");
  const std::vector<Index> numbers = fields.sample_numbers();
  auto number = numbers.begin();
  for (const SampleErrors& sample : evaluation.samples) {
    text +=
        row(*number++, figure(sample.error), figure(sample.projection_error), figure(sample.bound),
            figure(sample.norm > 0 ? std::optional(sample.error / sample.norm) : std::nullopt));
  }
  text +=
      "\n" + labelled_line("mean error", figure(evaluation.mean_error) + " (t-spectral)") +
      labelled_line("mean relative", fmt::format("{} (t-spectral), {} (Frobenius)",
                                                 figure(evaluation.mean_relative_error),
                                                 figure(evaluation.mean_relative_frobenius_error)));
  if (amplification) text += labelled_line("amplification", fmt::format("{:.4g}", *amplification));

  Json json{{"amplification", io::or_null(amplification)}};
  json.update(io::json_of(evaluation, model.labels()));
  for (std::size_t i = 0; i < numbers.size(); ++i) json["samples"][i]["sample"] = numbers[i];
  return {text, io::dump(json, -1), {evaluation.warnings.begin(), evaluation.warnings.end()}};
}

Description describe_readings(const Model& model, Shape fields, const std::string& path) {
  return {
      labelled_line("wrote", fmt::format("{}: {} x {} x {}", path, channels_text(model.summary()),
                                         counted(fields.samples, "sample"),
                                         counted(fields.times, "time step"))),
      io::dump({{"out", path},
                {"sensors", model.sensors()},
                {"samples", fields.samples},
                {"times", fields.times}})};
}

Description describe_field(const Model& model, const Readings& readings, const std::string& path,
                           std::span<const Index> failed) {
  const ModelSummary& summary = model.summary();
  const Index times = ReadingsView(summary, readings.values, readings.times).times;
  Extent extent = grid_extent(model.labels().grid);
  const Index steps =
      std::ssize(readings.values) / count_channels(summary) / (summary.shape.complex ? 2 : 1);
  extent.insert(extent.end(), {steps / times, times});
  const bool bare = lower_case(path).ends_with(".npy") || lower_case(path).ends_with(".csv");
  const bool xdmf = lower_case(path).ends_with(".xdmf");
  const std::string arrays = summary.variables > 1
                                 ? "each of " + join(variable_names(model.labels()))
                             : bare || xdmf ? "the field"
                                            : "/field";
  std::string more = summary.noise > 0 && !bare ? ", with /expected_error" : "";
  if (xdmf) {
    more = fmt::format("; its values are in {}, and the sensors in {}",
                       io::xdmf_values_path(path).string(), io::xdmf_sensors_path(path).string());
  }
  const std::vector<std::string> warnings = failed_sensor_warnings(summary, failed);
  return {labelled_line("wrote",
                        fmt::format("{}: {} is {}{}", path, arrays, extent_text(extent), more)),
          io::dump({{"out", path},
                    {"shape", extent},
                    {"failed_sensors", Extent(failed.begin(), failed.end())}}),
          {warnings.begin(), warnings.end()}};
}

}  // namespace tqdeim
