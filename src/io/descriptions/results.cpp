#include <cmath>

#include "core/calendar.hpp"
#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/lists.hpp"
#include "core/places.hpp"
#include "io/descriptions/models.hpp"
#include "io/results/xdmf_writer.hpp"
#include "linalg/statistics.hpp"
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
    const Quantity& what = quantity_of(labels, static_cast<Index>(i));
    const std::string unit = what.units.empty() ? "" : " " + what.units;
    const ValueErrors& errors = evaluation.variables[i];
    text +=
        labelled_line(evaluation.variables.size() > 1 ? "error of " + what.name : "error",
                      fmt::format("RMS {0:.3g}{2}, largest {1:.3g}{2}; ", errors.rms_error,
                                  errors.max_error, unit) +
                          (errors.rms_baseline
                               ? fmt::format("without sensors, the usual sample has {:.3g}{}",
                                             *errors.rms_baseline, unit)
                               : fmt::format("the data varies by {:.3g}{} about each place's mean",
                                             errors.rms_variation, unit)));
    if (std::isnan(errors.rms_error_unsensed)) continue;
    text += labelled_line(
        "",
        fmt::format("RMS {:.3g}{} at the places without a sensor", errors.rms_error_unsensed,
                    unit) +
            (errors.coverage
                 ? fmt::format(
                       "; there the {:g} % interval holds {:.1f} %, with a mean width of {:.3g}{}",
                       100 * evaluation.interval, 100 * *errors.coverage,
                       errors.mean_width.value_or(NAN), unit)
                 : ""));
  }
  for (std::size_t i = 0; i < evaluation.estimates.size(); ++i) {
    const std::optional<ValueErrors>& errors = evaluation.estimates[i];
    if (!errors) continue;
    text += labelled_line(
        "error of " + labels.estimates[i].what.name,
        fmt::format("RMS {:.3g}, largest {:.3g}", errors->rms_error, errors->max_error) +
            (errors->coverage
                 ? fmt::format("; its interval holds {:.1f} %", 100 * *errors->coverage)
                 : ""));
  }
  return text;
}

/// A table with a row for each lead and variable.
std::string forecasts_text(const Evaluation& evaluation, const Labels& labels) {
  if (evaluation.forecasts.empty()) return "";
  const auto cell = [](std::optional<double> value, std::string_view after = "") {
    return value && !std::isnan(*value) ? fmt::format("{:.3g}{}", *value, after) : "-";
  };
  const auto row = [&](const auto& label, const auto& error, const auto& held, const auto& usual,
                       const auto& holds, const auto& what) {
    return labelled_line(label,
                         trim(fmt::format("{:<10} {:<16} {:<13} {:<15} {}", error, held, usual,
                                          evaluation.interval > 0 ? holds : "", what)));
  };
  std::string text =
      row("forecast", "RMS error", "last field held", "usual sample", "interval holds", "");
  for (const auto& [ahead, all, variables] : evaluation.forecasts) {
    for (Index i = 0; const ValueErrors& each : variables) {
      const Quantity& what = quantity_of(labels, i++);
      text +=
          row(counted(ahead, "step") + " ahead", cell(each.rms_error), cell(each.rms_persistence),
              cell(each.rms_baseline), cell(100 * each.coverage.value_or(NAN), " %"),
              trim((variables.size() > 1 ? what.name + " " : "") +
                   (what.units.empty() ? "" : "in " + what.units)));
    }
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
  std::string text = value_errors_text(evaluation, model.labels()) +
                     forecasts_text(evaluation, model.labels()) + input_line(fields) + "\n" +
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
                           const TrustOptions& options, const Assessment& found) {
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
  std::vector<std::string> beside;
  if (options.interval > 0)
    beside.emplace_back(summary.variables > 1 || bare ? "its interval" : "/lower, /upper");
  if (!lower_case(path).ends_with(".npy")) append(beside, names_of(model.labels().estimates));
  if (!summary.ahead.empty() && !lower_case(path).ends_with(".npy"))
    beside.emplace_back(summary.variables > 1 || bare ? "its forecasts" : "/forecast");
  if (has_trust(model) && !bare) beside.emplace_back("/misfit");
  if ((summary.noise > 0 || has_trust(model)) && !bare) beside.emplace_back("/expected_error");
  std::string more = beside.empty() ? "" : ", with " + join(beside);
  if (xdmf) {
    more = fmt::format("; its values are in {}, and the sensors in {}",
                       io::xdmf_values_path(path).string(), io::xdmf_sensors_path(path).string());
  }
  std::vector<Message> warnings = found.warnings;
  append(warnings, failed_sensor_warnings(summary, found.failed));
  return {labelled_line("wrote",
                        fmt::format("{}: {} is {}{}", path, arrays, extent_text(extent), more)),
          io::dump({{"out", path},
                    {"shape", extent},
                    {"failed_sensors", found.failed},
                    {"alarms", has_trust(model) ? io::json_of(found.alarms) : Json()}}),
          warnings};
}

Description describe_export(const Model& model, const std::string& path,
                            const ExportOptions& options) {
  const ModelSummary& summary = model.summary();
  const Index places = options.places.empty() ? count_places(summary) : std::ssize(options.places);
  std::vector gives{counted(places, "place")};
  if (summary.estimates > 0) gives.push_back(counted(summary.estimates, "estimate"));
  if (!summary.ahead.empty()) gives.push_back(counted(std::ssize(summary.ahead), "forecast"));
  if (has_trust(model)) gives.emplace_back("the misfit");
  const bool fmu = lower_case(path).ends_with(".fmu");
  std::string text = labelled_line(
      "wrote", fmt::format("{}: {} from {} to {}", path, fmu ? "an FMU" : "sources that go",
                           channels_text(summary), join(gives)));
  if (!fmu) text += labelled_line("next", "run make there; its README.md says more");
  return {text, io::dump({{"out", path},
                          {"readings", count_channels(summary)},
                          {"places", places},
                          {"estimates", summary.estimates},
                          {"ahead", summary.ahead}})};
}

Description describe_check(const Model& model, const Readings& readings, const Assessment& found) {
  const Index times = ReadingsView(model, readings).times;
  const linalg::Spread misfit = linalg::spread_of(found.misfit, false);
  double largest = NAN;
  for (const double each : found.misfit) largest = std::fmax(largest, each);
  const double mean = misfit.count > 0 ? misfit.mean.real() : NAN;
  std::string text =
      labelled_line(
          "misfit",
          fmt::format("mean {:.3g}, largest {:.3g}; about 1 is like the training", mean, largest)) +
      labelled_line("alarms", found.alarms.empty() ? "none" : std::to_string(found.alarms.size()));
  const auto row = [](const auto&... cells) {
    return fmt::format("{:>6} {:>6} {:>6}  {:<7} {}\n", cells...);
  };
  if (!found.alarms.empty()) text += "\n" + row("sample", "first", "last", "kind", "suspect");
  Json alarms = io::json_of(found.alarms);
  for (std::size_t i = 0; const Alarm& each : found.alarms) {
    std::string suspect = each.sensor ? sensor_name(model.labels(), *each.sensor) : "none";
    if (!readings.dates.empty()) {
      for (const auto& [key, step] :
           {std::pair("first_date", each.first), std::pair("last_date", each.last)})
        alarms[i][key] =
            full_date_text(readings.dates[each.sample * times + step], readings.calendar);
      suspect += "; from " +
                 time_text(readings.dates[each.sample * times + each.first], readings.calendar);
    }
    text += row(each.sample, each.first, each.last, name_of(each.kind), one_line(suspect));
    ++i;
  }
  return {text, io::dump({{"alarms", alarms}, {"mean_misfit", mean}, {"max_misfit", largest}})};
}

Description describe_filling(const Filling& filling, const Dataset& data, const std::string& path) {
  std::string gaps = counted(filling.filled_values, "value") + " filled";
  if (filling.error)
    gaps += fmt::format(
        "; known values in like gaps are found to within {:.2g} % of the data's variation",
        100 * *filling.error);
  return {input_line(data) + labelled_line("gaps", gaps) + labelled_line("wrote", path),
          io::dump({{"out", path},
                    {"filled_values", filling.filled_values},
                    {"fill_error", io::or_null(filling.error)},
                    {"share_with_time", filling.share_with_time}}),
          filling.warnings};
}

}  // namespace tqdeim
