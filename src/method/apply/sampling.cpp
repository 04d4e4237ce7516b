#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "method/apply/check_fields.hpp"
#include "method/apply/model_data.hpp"
#include "method/data/training_form.hpp"

namespace tqdeim {

std::vector<double> known_inputs(const Labels& model, std::span<const Series> given,
                                 const std::string& name, Index steps) {
  std::vector<double> values;
  for (const Series& wanted : model.known) {
    const auto found = std::ranges::find(given, wanted.what.name,
                                         [](const Series& each) { return each.what.name; });
    if (found == given.end() || std::ssize(found->values) != steps)
      refuse(name, fmt::format("the model needs the known input '{}' with it", wanted.what.name),
             "name a file that has it with " + option("known", "FILE"));
    require_same_units("known", found->what, wanted.what);
    append(values, found->values);
  }
  return values;
}

std::vector<double> read_channels(const ModelData& model, RowSource& fields) {
  const ModelSummary& summary = model.summary;
  const Index width = fields.shape().doubles_per_row();
  std::vector<double> known;
  model.comm().agree(
      [&] { known = known_inputs(model.labels, labels_of(fields).known, fields.name(), width); });
  const Probe probe = Probe::of(summary);
  std::vector<double> readings;
  if (summary.sites == 0) {
    readings = read_rows(model.comm(), fields, probe.rows_of(summary.sensors));
  } else {
    const std::vector<double> all =
        rows_at_sites(model.comm(), fields, model.labels, summary.sensors);
    for (const Index row : probe.rows_of(indices_below(std::ssize(summary.sensors))))
      append(readings, std::span(all).subspan(row * width, width));
  }
  append(readings, known);
  return readings;
}

}  // namespace tqdeim
