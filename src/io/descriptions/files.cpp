#include <fmt/ranges.h>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/dataset/input_variables.hpp"
#include "io/descriptions/models.hpp"
#include "io/results/model_format.hpp"

namespace tqdeim::io {
namespace {

/// Counting missing values means reading them all, which is left out beyond this many.
constexpr Index most_counted = 256 * mebibyte;

Description describe_stored(const ModelHeader& model) {
  Json json{{"format", "tqdeim model"},
            {"format_version", model.version},
            {"created_by", model.created_by},
            {"command", model.command}};
  json.update(model_json(model.summary, model.labels));
  return {labelled_line("file", fmt::format("a model of format version {}, by {}", model.version,
                                            model.created_by)) +
              (model.command.empty() ? "" : labelled_line("command", model.command)) +
              model_text(model.summary, model.labels),
          dump(json, -1)};
}

/// Warns of what `fit` would warn of or refuse. False if the values cannot be read.
bool examine(const DataFile& file, Variable& variable, const InputName& name,
             std::vector<Message>& warnings) {
  try {
    variable = examined(file, variable);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::input) throw;
    warnings.emplace_back(error.message());
    return false;
  }
  for (const Caveat& caveat : variable.caveats)
    warnings.emplace_back(name.file.string() + ":" + variable.name + ": " + caveat.text);
  return true;
}

Description describe_data(const InputName& name) {
  std::vector<Message> warnings;
  const auto file = open_data_file(name.file, !name.variable.empty());
  std::vector<Variable> variables =
      name.variable.empty() ? file->variables : std::vector<Variable>();
  for (const ChosenVariable& chosen :
       name.variable.empty() ? std::vector<ChosenVariable>() : choose_variables(*file, name, {})) {
    for (const Variable* part : chosen.parts) variables.push_back(*part);
  }
  Json json{{"format", file->format}, {"variables", Json::array()}};
  std::string text = labelled_line("format", file->format);
  for (Variable variable : variables) {
    const bool countable =
        examine(*file, variable, name, warnings) && product(variable.extent) <= most_counted;
    const Packing& packing = variable.packing;
    std::vector<std::string> axes = variable.axis_names;
    if (variable.reversed) std::ranges::reverse(axes);
    const Index missing = countable ? count_missing(*file, variable) : -1;
    json["variables"].push_back({{"name", variable.name},
                                 {"shape", variable.shown_extent()},
                                 {"type", variable.type},
                                 {"axes", axes},
                                 {"units", variable.attribute("units")},
                                 {"missing", countable ? Json(missing) : Json()},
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
    text += labelled_line(variable.name, facts);
  }
  return {text, dump(json, -1), warnings};
}

}  // namespace
}  // namespace tqdeim::io

tqdeim::Description tqdeim::describe_file(MPI_Comm comm, const std::string& name) {
  const Communicator ranks(comm);
  const io::InputName input = io::InputName::of(name);
  Description description;
  bool is_model = false;
  ranks.on_root([&] {
    is_model = input.variable.empty() && !std::filesystem::is_directory(input.file) &&
               io::is_model_file(input.file);
    if (!is_model) description = io::describe_data(input);
  });
  if (!ranks.any(is_model)) return description;
  const io::ModelHeader model = io::verified_model_header(ranks, input.file);
  return ranks.is_root() ? io::describe_stored(model) : description;
}
