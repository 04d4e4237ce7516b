#include "io/descriptions/models.hpp"

#include <algorithm>

#include "core/clock.hpp"
#include "core/extra_rows.hpp"
#include "core/places.hpp"
#include "core/sizes.hpp"
#include "core/units.hpp"
#include "io/readings/sensor_columns.hpp"
#include "io/results/sensor_table.hpp"
#include "io/storage/boxes.hpp"

namespace tqdeim::io {
namespace {

std::string settings_text(const WienerSettings& settings, const Spelling& spelling) {
  return join(std::vector{spelling("sampler", name_of(settings.sampler)),
                          spelling(settings.centre ? "centre" : "no_centre", ""),
                          spelling("pooling", fmt::format("{}", settings.pooling)),
                          spelling("shrinkage", fmt::format("{:.3g}", settings.shrinkage))},
              " ");
}

std::string settings_text(const CoupledSettings& settings) {
  return fmt::format(
      "{}, shrinkage {:.3g}, floor {:.3g}",
      settings.freedom ? fmt::format("freedom {:.3g}", *settings.freedom) : "no coupling",
      settings.shrinkage, settings.floor);
}

std::string period_text(Index period, bool carries) {
  if (period == 0) return "without a period";
  return fmt::format("in periods of {}{}", period, carries ? " that follow each other" : "");
}

std::string settings_text(const WindowSettings& settings) {
  return fmt::format("{}, {}, {}", counted(settings.steps, "step"),
                     settings.width > 0 ? "with a kernel" : "linear",
                     period_text(settings.period, settings.carries));
}

std::string settings_text(const NetworkSettings& settings) {
  return fmt::format("{}, {}{}; the mean of {} with {} layers of {}, each trained on {} examples",
                     counted(settings.steps, "step"), settings.clock > 0 ? "with a clock, " : "",
                     period_text(settings.period, settings.carries), settings.members,
                     settings.layers, settings.width, settings.examples);
}

/// The lines on the families that were compared, and on the error against the count of sensors.
std::string validation_text(const Validation& validation, const Labels& labels) {
  const std::string unit = labels.variables.size() == 1 && !labels.variables[0].units.empty()
                               ? " " + labels.variables[0].units
                               : "";
  const auto errors = [&](const Trial& trial) {
    return fmt::format("{:<12} {:<11}", fmt::format("{:.4g}{}", trial.rms_error, unit),
                       fmt::format("{:.3g} %", 100 * trial.relative_error));
  };
  const Trial& chosen = validation.chosen;
  std::string text;
  const auto heading = [&](std::string_view label, std::string_view rest) {
    text += labelled_line(label, fmt::format("{:<12} {:<11} {}", "RMS error", "relative", rest));
  };
  if (!validation.curve.empty()) heading("target", "with");
  for (const Trial& trial : validation.curve) {
    text += labelled_line(
        "", fmt::format("{} {}{}", errors(trial), counted(trial.sensors, "sensor"),
                        trial.sensors == chosen.sensors ? ", the fewest that meet it" : ""));
  }
  if (!validation.families.empty()) heading("compared", "of");
  for (const Trial& trial : validation.families) {
    text += labelled_line("", fmt::format("{} {}{}", errors(trial), trial.estimator,
                                          trial.folds < chosen.folds
                                              ? "; dropped after " + counted(trial.folds, "fold")
                                              : ""));
  }
  const std::string without =
      fmt::format("{:.4g}{}", validation.rms_baseline.value_or(validation.rms_variation), unit);
  const std::string guess =
      validation.rms_baseline ? "no sensors: the usual sample" : "each place's mean";
  const bool listed = !validation.families.empty() || !validation.curve.empty();
  text += listed ? labelled_line("", fmt::format("{:<24} {}", without, guess))
                 : labelled_line("baseline", "RMS " + without + ", with " + guess);
  if (!validation.reason.empty())
    text += labelled_line("chosen", chosen.estimator + ": " + validation.reason);
  return text +
         labelled_line(
             "validated error",
             fmt::format("RMS {:.3g}{}, from {} that neither sensors nor estimator have seen",
                         chosen.rms_error, unit, counted(chosen.folds, "fold")));
}

std::string sensors_text(const ModelSummary& summary, const Labels& labels,
                         const Spelling& spelling) {
  constexpr Index most_lines = 40;
  const std::span<const Index> sensors = summary.sensors;
  const Index per_line = place_text(sensors[0], labels).empty() ? 10 : 1;
  const Index shown = std::min(std::ssize(sensors), most_lines * per_line);
  std::string text;
  for_each_piece({0, shown}, per_line, [&](Range some) {
    const std::string places = join(sensors.subspan(some.begin, some.size()), " ");
    text += labelled_line(
        some.begin == 0 ? "sensors" : "",
        per_line > 1 ? places
                     : fmt::format("{:<8} {}", places, place_text(sensors[some.begin], labels)));
  });
  if (shown < std::ssize(sensors))
    text += labelled_line("", fmt::format("and {} more; {} gives all", std::ssize(sensors) - shown,
                                          spelling("sensors_csv", "")));
  return text;
}

std::string noise_text(const ModelSummary& summary, const Labels& labels) {
  if (summary.noise_levels.empty())
    return summary.noise > 0 ? fmt::format(", noise {:.3g}", summary.noise) : "";
  std::vector<std::string> levels;
  for (const Index each : summary.observed)
    levels.push_back(
        fmt::format("{}={:.3g}", variable_names(labels)[each], summary.noise_levels[each]));
  return ", noise " + join(levels, ",");
}

/// The lines on variables, times and gaps, as far as there is anything to say.
std::string data_text(const ModelSummary& summary, const Labels& labels) {
  std::string text;
  std::vector<std::string> variables;
  for (const Quantity& each : labels.variables)
    variables.push_back(each.name + (each.units.empty() ? "" : " in " + each.units));
  if (summary.variables > 1) {
    text += labelled_line("variables", join(variables) + "; sensors read " +
                                           join(ReadingTarget{summary, labels}.observed_names()));
  } else if (!variables.empty() && !labels.variables[0].units.empty()) {
    text += labelled_line("variable", variables[0]);
  }
  if (summary.sites > 0)
    text += labelled_line("sites",
                          fmt::format("{}; the sensors are numbered by their rows", summary.sites));
  if (summary.known > 0) text += labelled_line("known", join(names_of(labels.known)));
  for (std::size_t i = 0; i < labels.estimates.size(); ++i) {
    const Series& each = labels.estimates[i];
    text += labelled_line(
        i == 0 ? "estimates" : "",
        fmt::format("{}, {:.4g} to {:.4g} in training", with_units(each.what.name, each.what.units),
                    each.least, each.most) +
            (summary.estimate_errors.empty()
                 ? ""
                 : fmt::format("; validated error RMS {:.3g}", summary.estimate_errors[i])));
  }
  if (summary.unequal_runs)
    text += labelled_line("runs", "of unequal length; the model takes readings of any length");
  if (const Clock& clock = labels.clock; clock.step > 0) {
    text += labelled_line("time", "steps of " + step_text(clock) +
                                      (clock.calendar == Calendar::none
                                           ? ""
                                           : "; the first sample starts on " +
                                                 time_text(clock.start, clock.calendar)));
  }
  if (summary.fill_error) {
    text += labelled_line(
        "gaps",
        fmt::format("{} filled; known values are found to within {:.2g} % of the data's variation",
                    counted(summary.filled_values, "value"), 100 * *summary.fill_error));
  }
  return text;
}

}  // namespace

std::string model_text(const ModelSummary& summary, const Labels& labels,
                       const Spelling& spelling) {
  const Shape shape = summary.shape;
  std::string text = labelled_line(
      "tensor",
      fmt::format(
          "{}{} x {} x {}{}",
          counted(count_places(summary), "place") +
              (summary.variables > 1 ? " x " + counted(summary.variables, "variable") : ""),
          summary.masked_places > 0 ? fmt::format(" ({} masked)", summary.masked_places) : "",
          counted(shape.samples, "sample"), counted(shape.times, "time step"),
          std::string(shape.complex ? ", complex" : "") +
              (!summary.unequal_runs ? ""
               : shape.samples == 1  ? ", joined from runs of unequal length"
                                     : ", cut from runs of unequal length")));
  text += data_text(summary, labels);
  text += labelled_line(
      "model",
      fmt::format("{}, {}, {}{}{}{}", name_of(summary.method), counted(summary.modes, "mode"),
                  counted(std::ssize(summary.sensors), "sensor") +
                      (summary.cost ? fmt::format(" for a cost of {:.6g}", *summary.cost) : ""),
                  noise_text(summary, labels), summary.nonnegative ? ", nonnegative" : "",
                  summary.weighted ? ", weighted" : ""));
  if (summary.wiener) text += labelled_line("settings", settings_text(*summary.wiener, spelling));
  if (summary.coupled) text += labelled_line("settings", settings_text(*summary.coupled));
  if (summary.window) {
    text += labelled_line(
        "window", settings_text(*summary.window) +
                      (summary.window_share
                           ? fmt::format("; {:.0f} % of the blend", 100 * *summary.window_share)
                           : ""));
  }
  if (summary.network) text += labelled_line("network", settings_text(*summary.network));
  if (summary.validation) text += validation_text(*summary.validation, labels);
  for (std::size_t i = 0; i < summary.ahead.size(); ++i) {
    text += labelled_line(
        i == 0 ? "forecasts" : "",
        counted(summary.ahead[i], "step") + " ahead" +
            (summary.forecast_errors.empty()
                 ? ""
                 : fmt::format("; validated error RMS {:.3g}", summary.forecast_errors[i])));
  }
  constexpr std::size_t most_candidates = 5;
  for (std::size_t i = 0; i < std::min(summary.candidates.size(), most_candidates); ++i) {
    text += labelled_line(i == 0 ? "validation error" : "",
                          fmt::format("{:<9.3g} {}", summary.candidates[i].score,
                                      settings_text(summary.candidates[i].settings, spelling)));
  }
  if (summary.candidates.size() > most_candidates)
    text += labelled_line("", fmt::format("{} lists all {} candidates", spelling("json", ""),
                                          summary.candidates.size()));
  text += sensors_text(summary, labels, spelling);
  if (summary.training_error) {
    text += labelled_line("training error",
                          fmt::format("{:.3g} (relative Frobenius){}", *summary.training_error,
                                      summary.training_projection_error
                                          ? fmt::format("; the basis allows {:.3g}",
                                                        *summary.training_projection_error)
                                          : ""));
  }
  if (summary.amplification) {
    text += labelled_line(
        "amplification",
        fmt::format("{:.4g}{}", *summary.amplification,
                    summary.log10_a_priori_estimate ? fmt::format("; a-priori estimate 10^{:.1f}",
                                                                  *summary.log10_a_priori_estimate)
                                                    : ""));
  }
  if (summary.truncation_estimate && !summary.singular_values.empty()) {
    text += labelled_line(
        "truncation",
        fmt::format("{:.3g} is the first singular value left out; the largest is {:.3g}",
                    *summary.truncation_estimate, summary.singular_values[0]));
  }
  return text;
}

Json model_json(const ModelSummary& summary, const Labels& labels) {
  const Grid& grid = labels.grid;
  Json json = json_of(summary);
  for (std::size_t axis = 0; axis < grid.size(); ++axis) {
    Json entry{{"name", grid[axis].name}, {"size", grid[axis].size}, {"units", grid[axis].units}};
    for (const Index sensor : labels.sites ? Extent() : summary.sensors) {
      const Index position = unravel(sensor, grid_extent(grid))[axis];
      entry["sensor_indices"].push_back(position);
      if (!grid[axis].coordinates.empty())
        entry["sensor_coordinates"].push_back(grid[axis].coordinates[position]);
    }
    json["grid"].push_back(entry);
  }
  json["auxiliary"] = Json::array();
  for (const Coordinate& each : labels_of_sensors(labels).auxiliary) {
    const PlaceLabel label(labels_of_sensors(labels), each);
    Json entry{{"name", each.name}, {"units", each.units}};
    for (const Index sensor : summary.sensors)
      entry["sensor_coordinates"].push_back(each.texts.empty() ? Json(label.number(sensor))
                                                               : Json(label.text(sensor)));
    json["auxiliary"].push_back(entry);
  }
  json.update(json_of_quantities_and_times(labels));
  return json;
}

}  // namespace tqdeim::io
