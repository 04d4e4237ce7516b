#include "method/estimators/blend/blend.hpp"

#include "method/estimators/wiener/wiener.hpp"
#include "method/estimators/window/window.hpp"

namespace tqdeim {
namespace {

struct BlendedEstimate final : Estimate {
  std::unique_ptr<Estimate> wiener;
  std::unique_ptr<Estimate> window;
  double share = 0;

  void fill(Index k, Range rows, MatrixView fields) const override {
    Matrix other(fields.rows, fields.cols);
    wiener->fill(k, rows, fields);
    window->fill(k, rows, other.view());
    for (Index i = 0; i < fields.rows; ++i) {
      for (Index j = 0; j < fields.cols; ++j) fields(i, j) += share * (other(i, j) - fields(i, j));
    }
  }
};

}  // namespace

std::vector<ArrayShape> Blend::array_shapes(const ModelSummary& model) const {
  std::vector<ArrayShape> all = Wiener().array_shapes(model);
  std::ranges::copy(Window().array_shapes(model), std::back_inserter(all));
  return all;
}

std::unique_ptr<Estimate> Blend::estimate(const ModelData& model,
                                          const CheckedReadings& readings) const {
  auto result = std::make_unique<BlendedEstimate>();
  result->wiener = Wiener().estimate(model, readings);
  result->window = Window().estimate(model, readings);
  result->share = *model.summary.window_share;
  return result;
}

double Blend::estimate_bytes(const ModelSummary& model, Index samples, Index slices) const {
  return Window().estimate_bytes(model, samples, slices);
}

const Blend& the_blend() {
  static const Blend blend;
  return blend;
}

ModelData blended(const ModelData& wiener, const ModelData& window, double window_share) {
  ModelData both = wiener;
  both.estimator = &the_blend();
  both.arrays.tables = window.arrays.tables;
  both.summary.modes = window.summary.modes;
  both.summary.singular_values = window.summary.singular_values;
  both.summary.truncation_estimate = window.summary.truncation_estimate;
  both.summary.window = window.summary.window;
  both.summary.window_share = window_share;
  both.warnings = window.warnings;
  both.summary.warnings = window.summary.warnings;
  for (std::size_t i = 0; i < both.expected_error.size(); ++i)
    both.expected_error[i] += window_share * (window.expected_error[i] - both.expected_error[i]);
  return both;
}

}  // namespace tqdeim
