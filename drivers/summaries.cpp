#include "summaries.hpp"

#include <cmath>

#include "core/clock.hpp"
#include "core/failure.hpp"
#include "core/places.hpp"
#include "core/text.hpp"
#include "io/dataset/selection.hpp"
#include "io/formats/data_file.hpp"
#include "io/lists/place_lists.hpp"
#include "io/readings/sensor_columns.hpp"
#include "io/results/sensor_table.hpp"
#include "parallel/machine.hpp"

namespace tqdeim::drivers {
namespace {

std::string settings_text(const WienerSettings& settings) {
  return fmt::format("--sampler {} --{}centre --pooling {} --shrinkage {:.3g}",
                     name_of(settings.sampler), settings.centre ? "" : "no-", settings.pooling,
                     settings.shrinkage);
}

std::string settings_text(const CoupledSettings& settings) {
  return fmt::format(
      "{}, shrinkage {:.3g}, floor {:.3g}",
      settings.freedom ? fmt::format("freedom {:.3g}", *settings.freedom) : "no coupling",
      settings.shrinkage, settings.floor);
}

std::string settings_text(const WindowSettings& settings) {
  return fmt::format(
      "{}, {}, {}", counted(settings.steps, "step"),
      settings.width > 0 ? "with a kernel" : "linear",
      settings.period > 0 ? fmt::format("in periods of {}", settings.period) : "without a period");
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
    text += line(label, fmt::format("{:<12} {:<11} {}", "RMS error", "relative", rest));
  };
  if (!validation.curve.empty()) heading("target", "with");
  for (const Trial& trial : validation.curve) {
    text +=
        line("", fmt::format("{} {}{}", errors(trial), counted(trial.sensors, "sensor"),
                             trial.sensors == chosen.sensors ? ", the fewest that meet it" : ""));
  }
  if (!validation.families.empty()) heading("compared", "of");
  for (const Trial& trial : validation.families) {
    text += line("", fmt::format("{} {}{}", errors(trial), trial.estimator,
                                 trial.folds < chosen.folds
                                     ? "; dropped after " + counted(trial.folds, "fold")
                                     : ""));
  }
  text += line("", fmt::format("{:<24} no sensors",
                               fmt::format("{:.4g}{}", validation.rms_variation, unit)));
  if (!validation.reason.empty())
    text += line("chosen", chosen.estimator + ": " + validation.reason);
  return text +
         line("validated error",
              fmt::format("RMS {:.3g}{}, from {} that neither sensors nor estimator have seen",
                          chosen.rms_error, unit, counted(chosen.folds, "fold")));
}

std::string sensors_text(const ModelSummary& summary, const Labels& labels) {
  constexpr Index most_lines = 40;
  const std::span<const Index> sensors = summary.sensors;
  const Index per_line = io::place_text(sensors[0], labels).empty() ? 10 : 1;
  const Index shown = std::min(std::ssize(sensors), most_lines * per_line);
  std::string text;
  for_each_piece({0, shown}, per_line, [&](Range some) {
    const std::string places = join(sensors.subspan(some.begin, some.size()), " ");
    text += line(some.begin == 0 ? "sensors" : "",
                 per_line > 1 ? places
                              : fmt::format("{:<8} {}", places,
                                            io::place_text(sensors[some.begin], labels)));
  });
  if (shown < std::ssize(sensors))
    text +=
        line("", fmt::format("and {} more; --sensors-csv writes all", std::ssize(sensors) - shown));
  return text;
}

/// The lines on variables, times and gaps, as far as there is anything to say.
std::string data_text(const ModelSummary& summary, const Labels& labels) {
  std::string text;
  std::vector<std::string> variables;
  for (const Quantity& each : labels.variables)
    variables.push_back(each.name + (each.units.empty() ? "" : " in " + each.units));
  if (summary.variables > 1) {
    text += line("variables", join(variables) + "; sensors read " +
                                  join(io::ReadingTarget{summary, labels}.observed_names()));
  } else if (!variables.empty() && !labels.variables[0].units.empty()) {
    text += line("variable", variables[0]);
  }
  if (const Clock& clock = labels.clock; clock.step > 0) {
    text += line("time", "steps of " + step_text(clock) +
                             (clock.calendar == Calendar::none
                                  ? ""
                                  : "; the first sample starts on " +
                                        time_text(clock.start, clock.calendar)));
  }
  if (summary.fill_error) {
    text += line(
        "gaps",
        fmt::format("{} filled; known values are found to within {:.2g} % of the data's variation",
                    counted(summary.filled_values, "value"), 100 * *summary.fill_error));
  }
  return text;
}

}  // namespace

std::string line(std::string_view label, std::string_view text) {
  return fmt::format("{:<16} {}\n", one_line(label), one_line(text));
}

std::string model_text(const ModelSummary& summary, const Labels& labels) {
  const Shape shape = summary.shape;
  std::string text =
      line("tensor",
           fmt::format(
               "{}{} x {} x {}{}",
               counted(count_places(summary), "place") +
                   (summary.variables > 1 ? " x " + counted(summary.variables, "variable") : ""),
               summary.masked_places > 0 ? fmt::format(" ({} masked)", summary.masked_places) : "",
               counted(shape.samples, "sample"), counted(shape.times, "time step"),
               shape.complex ? ", complex" : ""));
  text += data_text(summary, labels);
  text +=
      line("model",
           fmt::format("{}, {}, {}{}{}{}", name_of(summary.method), counted(summary.modes, "mode"),
                       counted(std::ssize(summary.sensors), "sensor"),
                       summary.noise > 0 ? fmt::format(", noise {:.3g}", summary.noise) : "",
                       summary.nonnegative ? ", nonnegative" : "",
                       summary.weighted ? ", weighted" : ""));
  if (summary.wiener) text += line("settings", settings_text(*summary.wiener));
  if (summary.coupled) text += line("settings", settings_text(*summary.coupled));
  if (summary.window) {
    text += line("window", settings_text(*summary.window) +
                               (summary.window_share ? fmt::format("; {:.0f} % of the blend",
                                                                   100 * *summary.window_share)
                                                     : ""));
  }
  if (summary.validation) text += validation_text(*summary.validation, labels);
  constexpr std::size_t most_candidates = 5;
  for (std::size_t i = 0; i < std::min(summary.candidates.size(), most_candidates); ++i) {
    text += line(i == 0 ? "validation error" : "",
                 fmt::format("{:<9.3g} {}", summary.candidates[i].score,
                             settings_text(summary.candidates[i].settings)));
  }
  if (summary.candidates.size() > most_candidates)
    text += line("", fmt::format("--json lists all {} candidates", summary.candidates.size()));
  text += sensors_text(summary, labels);
  if (summary.training_error) {
    text +=
        line("training error", fmt::format("{:.3g} (relative Frobenius){}", *summary.training_error,
                                           summary.training_projection_error
                                               ? fmt::format("; the basis allows {:.3g}",
                                                             *summary.training_projection_error)
                                               : ""));
  }
  if (summary.amplification) {
    text += line("amplification", fmt::format("{:.4g}{}", *summary.amplification,
                                              summary.log10_a_priori_estimate
                                                  ? fmt::format("; a-priori estimate 10^{:.1f}",
                                                                *summary.log10_a_priori_estimate)
                                                  : ""));
  }
  if (summary.truncation_estimate && !summary.singular_values.empty()) {
    text += line("truncation",
                 fmt::format("{:.3g} is the first singular value left out; the largest is {:.3g}",
                             *summary.truncation_estimate, summary.singular_values[0]));
  }
  return text;
}

io::Json model_json(const ModelSummary& summary, const Labels& labels) {
  const Grid& grid = labels.grid;
  io::Json json = io::json_of(summary);
  for (std::size_t axis = 0; axis < grid.size(); ++axis) {
    io::Json entry{
        {"name", grid[axis].name}, {"size", grid[axis].size}, {"units", grid[axis].units}};
    for (const Index sensor : summary.sensors) {
      const Index position = io::unravel(sensor, grid_extent(grid))[axis];
      entry["sensor_indices"].push_back(position);
      if (!grid[axis].coordinates.empty())
        entry["sensor_coordinates"].push_back(grid[axis].coordinates[position]);
    }
    json["grid"].push_back(entry);
  }
  json["auxiliary"] = io::Json::array();
  for (const Coordinate& each : labels.auxiliary) {
    const PlaceLabel label(labels, each);
    io::Json entry{{"name", each.name}, {"units", each.units}};
    for (const Index sensor : summary.sensors)
      entry["sensor_coordinates"].push_back(each.texts.empty() ? io::Json(label.number(sensor))
                                                               : io::Json(label.text(sensor)));
    json["auxiliary"].push_back(entry);
  }
  json.update(io::json_of_quantities_and_times(labels));
  return json;
}

std::string plan_text(const Plan& plan, Index ranks) {
  return line("strategy", fmt::format("{}; {} of {}", plan.strategy, counted(ranks, "rank"),
                                      counted(plan.threads, "thread"))) +
         line("memory", bytes_text(plan.memory) + " for each rank, beyond an idle process") +
         line("exchanged", bytes_text(plan.exchanged) + " by all ranks together");
}

io::Json plan_json(const Plan& plan, Index ranks) {
  return {{"strategy", plan.strategy},
          {"ranks", ranks},
          {"threads", plan.threads},
          {"ranks_per_slice", ranks / plan.groups},
          {"streamed", plan.streamed},
          {"pivot_on_one_rank", plan.pivot_on_one_rank},
          {"memory_per_rank", std::round(plan.memory)},
          {"bytes_exchanged", std::round(plan.exchanged)}};
}

std::pair<Workload, Resources> planned_machine(const Communicator& comm, const Arguments& arguments,
                                               Workload workload) {
  Resources resources = resolve(comm, arguments.resources);
  if (arguments.ranks == 0 || arguments.ranks == comm.size()) return {workload, resources};
  // Another machine is unknown to us, so it has only the limits that were named.
  resources.memory = arguments.resources.memory > 0 ? arguments.resources.memory : unlimited;
  resources.threads = std::max(arguments.resources.threads, 1);
  workload.ranks = narrow(arguments.ranks);
  workload.most_rows = ceil_div(workload.shape.space, arguments.ranks);
  const double share =
      to_double(workload.most_rows) * to_double(workload.shape.doubles_per_row()) * real_bytes;
  workload.cache_wanted = static_cast<Index>(std::min(to_double(workload.cache_wanted), share));
  return {workload, resources};
}

Output output_of(const Communicator& comm, const Arguments& arguments, const Dataset* data) {
  auto files = data != nullptr ? data->files() : std::vector<io::fs::path>();
  if (!arguments.subject.empty()) files.emplace_back(arguments.subject);
  auto unopened = data != nullptr ? std::vector<std::string>() : arguments.inputs.names;
  for (const Option& row : option_table()) {
    const std::string name = choice_of(arguments.choices, row.name);
    if (row.kind() == Option::Kind::list && !name.empty() && !io::is_area(row.name, name))
      unopened.push_back(name);
  }
  comm.on_root([&] {
    for (const std::string& name : unopened.empty() ? unopened : io::expand_patterns(unopened)) {
      const io::fs::path path = io::InputName::of(name).file;
      std::ranges::copy(io::files_behind(path, io::try_data_file(path).get()),
                        std::back_inserter(files));
    }
  });
  return {arguments.out, files, arguments.command_line};
}

void naming_readings(const Arguments& arguments, const std::function<void()>& work) {
  try {
    work();
  } catch (const AgreedError& error) {
    if (error.code() != Error::Code::bad_readings) throw;
    throw AgreedError(with_subject(error, arguments.inputs.names[0]));
  }
}

}  // namespace tqdeim::drivers
