#include "method/apply/check_fields.hpp"

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/text.hpp"
#include "method/apply/model_data.hpp"

namespace tqdeim {

void check_shape(const ModelSummary& model, const RowSource& fields) {
  const Shape expected = model.shape;
  const Shape shape = fields.shape();
  if (!model.recall) require_equal_lengths(fields.name(), labels_of(fields));
  if (shape.space != count_field_rows(model) || (shape.times != expected.times && !model.recall)) {
    refuse(fields.name(),
           fmt::format("it has {} and {}, and the model {} and {}",
                       counted(shape.space / count_variables(labels_of(fields)), "place"),
                       counted(shape.times, "time step"), count_places(model), expected.times),
           "check the file, " + option("axes") + " and " + option("period"));
  }
  if (shape.complex != expected.complex) {
    refuse(fields.name(),
           shape.complex ? "it is complex and the model real" : "it is real and the model complex",
           "use data of the kind that the model was fitted to");
  }
}

std::vector<Message> check_fields(const Model& model, const RowSource& fields) {
  std::vector<Message> warnings;
  model.data().comm().agree([&] {
    warnings = compare_labels(labels_of(fields), model.labels(), fields.name(), "the model");
    check_shape(model.summary(), fields);
    if (fields.own_rows() != model.own_rows() &&
        !(fields.own_rows().empty() && model.own_rows().empty())) {
      refuse(fields.name(), "a rank holds other places than it does of the model",
             "pass the rows that Model::own_rows names");
    }
  });
  return warnings;
}

}  // namespace tqdeim
