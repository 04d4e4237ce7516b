#include "method/fitting/noise_gain.hpp"

#include "core/memory_rows.hpp"
#include "core/random.hpp"
#include "linalg/dense.hpp"
#include "method/apply/field_stream.hpp"
#include "method/basis/row_blocks.hpp"

// An estimator need not be linear, so its gain is measured: by the difference of the fields of two
// samples whose readings differ by a thousandth of their variation, as readings with three digits
// do.
namespace tqdeim {
namespace {

/// This rank's share of the squared difference of the two fields, in units of the noise.
double squares_of_fields(FieldStream& stream, const ModelData& model, double noise) {
  const Index tube = stream.shape().doubles_per_tube();
  double squares = 0;
  stream.run([&](Range rows, std::span<double> values) {
    for (Index row = rows.begin; row < rows.end; ++row) {
      const std::span<const double> both = row_in(rows, values, row);
      const double factor = model.scaling.factor(row) / noise;
      for (Index t = 0; !model.masked.has(row) && t < tube; ++t)
        squares += std::norm(factor * (both[tube + t] - both[t]));
    }
  });
  return squares;
}

/// The same for orthonormal vectors, by Parseval's theorem and without a pass over them.
double squares_of_coefficients(const SliceLift& lift, double noise) {
  const Layout& layout = lift.vectors.layout();
  double squares = 0;
  for (Index k = 0; k < layout.slices().size(); ++k) {
    const Matrix& both = lift.coefficients[k];
    for (Index i = 0; has_turn(layout, k) && i < both.rows(); ++i)
      squares += layout.multiplicity(k) * std::norm((both(i, 1) - both(i, 0)) / noise);
  }
  return squares * lift.share * lift.share / to_double(layout.frequencies().times);
}

}  // namespace

Example example_of(const Training& training, const ModelData& model) {
  const std::vector<double>& seen = training.seen;
  Shape shape = model.summary.shape;
  const Index width = shape.doubles_per_row();
  if (model.summary.recall) shape.times = std::min<Index>(shape.times, 512);
  const Index tube = shape.doubles_per_tube();
  Example example{
      std::vector<double>(2 * training.rows.size() * tube), shape.times,
      1e-3 * linalg::magnitude_of(seen, false).norm / std::sqrt(to_double(std::ssize(seen)))};
  for (Index channel = 0; channel < std::ssize(training.rows); ++channel) {
    const Complex level = training.levels[channel];
    const std::span<double> both =
        std::span(example.readings).subspan(2 * channel * tube, 2 * tube);
    for (Index t = 0; t < tube; ++t) {
      both[t] =
          seen[channel * width + t] + (shape.complex && t % 2 == 1 ? level.imag() : level.real());
      both[tube + t] = both[t] + example.noise * random_normal(0, channel * tube + t);
    }
    model.scaling.undo({training.rows[channel], training.rows[channel] + 1}, both);
  }
  return example;
}

double noise_gain(const ModelData& model, const Example& example) {
  if (example.noise == 0) return 0;
  const linalg::SingleThreadedBlas one_thread;
  // The fit has needed far more memory.
  FieldStream stream(model, {model.summary, example.readings, example.times}, {unlimited, 1},
                     {.shares_memory = true});
  stream.clips = false;
  const auto& [lifts, others] = stream.estimate();
  const Index rows = count_field_rows(model.summary);
  const bool is_plain = lifts.size() == 1 && lifts[0].orthonormal && others.empty() &&
                        rows == model.summary.shape.space;
  const double squares = is_plain ? squares_of_coefficients(lifts[0], example.noise)
                                  : squares_of_fields(stream, model, example.noise);
  return std::sqrt(model.comm().sum(squares) / to_double(rows * stream.shape().doubles_per_tube()));
}

}  // namespace tqdeim
