#include "core/failure.hpp"
#include "linalg/dense.hpp"
#include "method/apply/model_data.hpp"
#include "parallel/pipeline.hpp"

namespace tqdeim {
namespace {

/// The first columns of this rank's rows of the field.
std::vector<double> columns_of(const ModelData& model, ConstRealView all, Index columns) {
  const RealMatrix own(all.top(model.field_rows().size()).left(columns));
  return {own.values().begin(), own.values().end()};
}

}  // namespace

Modes Model::basis() const {
  const ModelData& model = *data_;
  const Shape shape = summary().shape;
  const Spectrum* modes = model.estimator().basis();
  if (modes == nullptr || modes->layout().frequencies().times == 1) {
    const std::vector<LiveTerm> terms = model.estimator().live_terms();
    if (terms.size() != 1)
      refuse("model", fmt::format("it is {}, which keeps no modes", summary().estimator),
             "fit with " + option("method", "t-qdeim") + ", qdeim or window");
    Modes found{.count = summary().modes, .complex = modes != nullptr && shape.complex};
    found.values = columns_of(model, terms[0].patterns, (modes != nullptr ? 2 : 1) * found.count);
    if (modes == nullptr || shape.complex) return found;
    for (std::size_t i = 0; 2 * i < found.values.size(); ++i) found.values[i] = found.values[2 * i];
    found.values.resize(found.values.size() / 2);
    return found;
  }

  Modes found{{}, modes->cols(), shape.times, shape.complex};
  const Index width = found.count * shape.doubles_per_tube();
  model.comm().agree([&] { found.values.resize(model.layout.own_rows().size() * width); });
  const linalg::SingleThreadedBlas one_thread;
  const Resources resources = with_defaults(model, {});
  Pipeline(modes->layout(), found.count, resources, "modes", 1)
      .backward(
          [&](const Tile& tile) {
            for (Index k = 0; k < modes->local_slices(); ++k)
              copy(modes->slice(k).row_block(tile.rows), tile.slice(k));
          },
          [&](Range rows, std::span<double> values) {
            std::ranges::copy(values,
                              &found.values[(rows.begin - model.layout.own_rows().begin) * width]);
          });
  found.values.resize(model.field_rows().size() * width);
  return found;
}

}  // namespace tqdeim
