#pragma once

#include "commands.hpp"
#include "console.hpp"
#include "core/grid.hpp"
#include "method/basis/plan.hpp"
#include "tqdeim/io/model_file.hpp"

namespace tqdeim::study {
struct Report;
}

/// What several commands share.
namespace tqdeim::drivers {

std::string plan_text(const Plan& plan, Index ranks);
io::Json plan_json(const Plan& plan, Index ranks);
/// The ranks that --dry-run plans for, and what each of them has. Collective.
std::pair<Workload, Resources> planned_machine(const Communicator& comm, const Arguments& arguments,
                                               Workload workload);

/// Prints where a study stands, after `json` or `text`.
void show_report(const study::Report& report, io::Json json, const std::string& text,
                 Console& console);

/// The command's --out, with the files that it reads; complete on rank 0. The inputs are opened
/// unless `data` has them. Collective.
Output output_of(const Communicator& comm, const Arguments& arguments,
                 const Dataset* data = nullptr);

/// Runs `work`, and names the input in an error about the readings, whose file the library does not
/// know.
void naming_readings(const Arguments& arguments, const std::function<void()>& work);

}  // namespace tqdeim::drivers
