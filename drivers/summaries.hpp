#pragma once

#include "commands.hpp"
#include "console.hpp"
#include "io/results/model_format.hpp"
#include "method/basis/plan.hpp"

namespace tqdeim::study {
struct Report;
}

/// What several commands share.
namespace tqdeim::drivers {

/// A line of a summary, with its label in a column.
std::string line(std::string_view label, std::string_view text);

std::string model_text(const ModelSummary& summary, const io::Grid& grid);
/// The summary, with the grid and where on it the sensors are.
io::Json model_json(const ModelSummary& summary, const io::Grid& grid);

std::string plan_text(const Plan& plan, Index ranks);
io::Json plan_json(const Plan& plan, Index ranks);
/// The ranks that --dry-run plans for, and what each of them has. Collective.
std::pair<Workload, Resources> planned_machine(const Communicator& comm, const Arguments& arguments,
                                               Workload workload);

/// Prints where a study stands, after `json` or `text`.
void show_report(const study::Report& report, io::Json json, const std::string& text,
                 Console& console);

/// The files that a command reads, which no output may replace; complete on rank 0. The inputs are
/// opened unless `source` has them. Collective.
std::vector<io::fs::path> input_files(const Communicator& comm, const Arguments& arguments,
                                      const io::FileSource* source = nullptr);

/// Runs `work`, and names the input in an error about the readings, whose file the library does not
/// know.
void naming_readings(const Arguments& arguments, const std::function<void()>& work);

/// The fields of `sample` and `evaluate`, on the grid of the model. Collective.
io::FileSource open_fields(const Communicator& comm, const Arguments& arguments,
                           const io::Grid& grid, Console& console);

}  // namespace tqdeim::drivers
