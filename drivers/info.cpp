#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/dataset/input_variables.hpp"
#include "io/formats/data_file.hpp"
#include "io/results/model_format.hpp"
#include "io/results/sensor_table.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {
namespace {

/// Counting missing values means reading them all, which is left out beyond this many.
constexpr Index most_counted = 256 * mebibyte;

void show_model(const io::fs::path& path, const io::ModelHeader& model, const Arguments& arguments,
                Console& console) {
  if (!arguments.sensors_csv.empty()) {
    io::PendingFile csv(arguments.sensors_csv, {&path, 1});
    csv.write(io::sensors_csv(model.summary.sensors, model.labels));
    csv.commit();
  }
  io::Json json{{"format", "tqdeim model"},
                {"format_version", model.version},
                {"created_by", model.created_by},
                {"command", model.command}};
  json.update(io::model_json(model.summary, model.labels));
  console.result(json, line("file", fmt::format("a model of format version {}, by {}",
                                                model.version, model.created_by)) +
                           (model.command.empty() ? "" : line("command", model.command)) +
                           io::model_text(model.summary, model.labels));
}

/// Warns of what `fit` would warn of or refuse. False if the values cannot be read.
bool examine(const io::DataFile& file, io::Variable& variable, const io::InputName& name,
             Console& console) {
  try {
    variable = io::examined(file, variable);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::input) throw;
    console.warn(error.message());
    return false;
  }
  for (const io::Caveat& caveat : variable.caveats)
    console.warn(name.file.string() + ":" + variable.name + ": " + caveat.text);
  return true;
}

void show_data(const io::InputName& name, Console& console) {
  const auto file = io::open_data_file(name.file, !name.variable.empty());
  std::vector<io::Variable> variables =
      name.variable.empty() ? file->variables : std::vector<io::Variable>();
  for (const io::ChosenVariable& chosen : name.variable.empty()
                                              ? std::vector<io::ChosenVariable>()
                                              : io::choose_variables(*file, name, {})) {
    for (const io::Variable* part : chosen.parts) variables.push_back(*part);
  }
  io::Json json{{"format", file->format}, {"variables", io::Json::array()}};
  std::string text = line("format", file->format);
  for (io::Variable variable : variables) {
    const bool countable =
        examine(*file, variable, name, console) && product(variable.extent) <= most_counted;
    const io::Packing& packing = variable.packing;
    std::vector<std::string> axes = variable.axis_names;
    if (variable.reversed) std::ranges::reverse(axes);
    const Index missing = countable ? io::count_missing(*file, variable) : -1;
    json["variables"].push_back({{"name", variable.name},
                                 {"shape", variable.shown_extent()},
                                 {"type", variable.type},
                                 {"axes", axes},
                                 {"units", variable.attribute("units")},
                                 {"missing", countable ? io::Json(missing) : io::Json()},
                                 {"fill_values", packing.missing},
                                 {"scale_factor", packing.scale},
                                 {"add_offset", packing.offset}});
    std::string facts = extent_text(variable.shown_extent()) +
                        (axes.empty() ? "" : " (" + join(axes) + ")") + ", " + variable.type;
    if (!variable.attribute("units").empty()) facts += " in " + variable.attribute("units");
    if (packing.scale != 1 || packing.offset != 0)
      facts += fmt::format(" times {:.6g} plus {:.6g}", packing.scale, packing.offset);
    facts += !countable     ? ", missing values not counted"
             : missing == 0 ? ", none missing"
                            : fmt::format(", {} missing", missing);
    if (missing != 0 && !packing.missing.empty())
      facts += fmt::format(" (NaN or {:.6g})", fmt::join(packing.missing, ", "));
    text += line(variable.name, facts);
  }
  console.result(json, text);
}

}  // namespace

void info_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  const io::InputName name = io::InputName::of(arguments.subject);
  bool is_model = false;
  comm.on_root([&] {
    is_model =
        !arguments.sensors_csv.empty() || (name.variable.empty() && io::is_model_file(name.file));
    if (!is_model) show_data(name, console);
  });
  if (!comm.any(is_model)) return;
  const io::ModelHeader model = io::verified_model_header(comm, name.file);
  comm.on_root([&] { show_model(name.file, model, arguments, console); });
}

}  // namespace tqdeim::drivers
