#include "method/evaluation/forecast_errors.hpp"

#include <cmath>

#include "core/memory_rows.hpp"
#include "method/data/inspecting_reader.hpp"
#include "method/data/part.hpp"

// Everything is moved to the step that it is for, where the usual sample has its own value.
namespace tqdeim {

ForecastTally compare_forecasts(const ModelData& model, Index horizon, RowSource& truth,
                                const Assessed& assessed, const UsualSample* usual,
                                std::span<const Index> skipped, const Resources& resources) {
  FieldStream stream(
      model, assessed.readings(), resources,
      assessed.with_room({.phase = "forecasts", .pipelines = 3, .horizon = horizon}));
  const Shape shape = stream.shape();
  const Index width = shape.doubles_per_row();
  const Index lead = model.summary.ahead[horizon - 1];
  const std::vector<Range> runs = assessed.readings().runs(model.summary, shape.samples);
  const auto later = [&](std::span<const double> row) {
    std::vector<double> moved(row.begin(), row.end());
    shift_steps(moved, runs, -lead, shape.complex);
    return moved;
  };
  ErrorTally of_forecast(model, {.usual = usual, .times = shape.times});
  ErrorTally of_held(model, {});
  const auto add = [&](Range row, std::span<double> known, std::span<const double> forecast) {
    std::vector<double> held = later(known);
    std::vector<double> errors = later(forecast);
    shift_steps(known, runs, lead, shape.complex);
    shift_steps(known, runs, -lead, shape.complex);
    of_forecast.add_truth(row, known);
    if (const Bounds* bounds = assessed.bounds(horizon)) {
      std::vector<double> lower(width);
      std::vector<double> upper(width);
      bounds->form(row, forecast, lower, upper);
      of_forecast.add_interval(row, known, later(lower), later(upper));
    }
    subtract_truth(model, row, known, errors);
    of_forecast.add_errors(row, errors);
    for (Index i = 0; i < width; ++i) known[i] = std::isnan(held[i]) ? NAN : known[i];
    of_held.add_truth(row, known);
    subtract_truth(model, row, known, held);
    of_held.add_errors(row, held);
  };

  InspectingReader input(truth, {.filler = NAN, .ignored = &model.masked, .keeps_gaps = true});
  std::vector<double> block;
  for_each_piece({0, model.layout.owners().most()}, stream.window_rows(), [&](Range window) {
    const Range own = within(model.field_rows(), window);
    model.comm().agree([&] {
      block.resize(own.size() * width);
      if (!own.empty()) input.read(own, block);
    });
    stream.run(
        [&](Range rows, std::span<double> values) {
          for (Index row = rows.begin; row < rows.end; ++row) {
            const std::span<double> known = row_in(own, std::span(block), row);
            for (const Index sample : skipped)
              std::ranges::fill(row_in({0, shape.samples}, known, sample), NAN);
            add({row, row + 1}, known, row_in(rows, values, row));
          }
        },
        window);
  });
  return {of_forecast.totals()[0], of_held.totals()[0]};
}

}  // namespace tqdeim
