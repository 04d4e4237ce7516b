#include <cmath>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "linalg/dense.hpp"
#include "method/basis/inspecting_reader.hpp"
#include "method/check_fields.hpp"
#include "method/evaluate_readings.hpp"
#include "method/field_stream.hpp"
#include "parallel/local_rows.hpp"

namespace tqdeim {
namespace {

using linalg::Op;

/// The squared length of each sample in each local slice, in multiples of a unit.
class Energies {
 public:
  Energies(const Layout& layout, Index samples, int workers, double unit)
      : layout_(layout),
        slices_(layout.slices().size()),
        samples_(samples),
        unit_(unit),
        sums_(workers * slices_ * samples) {}

  void add(int worker, Index k, ConstView rows) {
    double* sums = &sums_[(worker * slices_ + k) * samples_];
    const double factor = 1 / unit_;
    for (Index i = 0; i < rows.rows; ++i) {
      for (Index j = 0; j < samples_; ++j) sums[j] += std::norm(rows(i, j) * factor);
    }
  }

  /// Adds up the threads and ranks. Collective.
  void join() {
    const Index size = slices_ * samples_;
    for (Index i = size; i < std::ssize(sums_); ++i) sums_[i % size] += sums_[i];
    sums_.resize(size);
    layout_.along().sum_each(sums_);
  }

  double& at(Index k, Index sample) { return sums_[k * samples_ + sample]; }

  /// For each sample. Collective.
  [[nodiscard]] std::vector<double> spectral_norms() const {
    std::vector<double> norms(samples_);
    for (Index i = 0; i < std::ssize(sums_); ++i)
      norms[i % samples_] = std::max(norms[i % samples_], sums_[i]);
    layout_.across().max_each(norms);
    for (double& norm : norms) norm = unit_ * std::sqrt(norm);
    return norms;
  }

  [[nodiscard]] std::vector<double> frobenius_norms() const {
    std::vector<double> norms(samples_);
    for (Index i = 0; i < std::ssize(sums_); ++i) {
      norms[i % samples_] += layout_.multiplicity(i / samples_) * sums_[i];
    }
    layout_.across().sum_each(norms);
    for (double& norm : norms)
      norm = unit_ * std::sqrt(norm / to_double(layout_.frequencies().times));
    return norms;
  }

 private:
  Layout layout_;
  Index slices_;
  Index samples_;
  double unit_;
  std::vector<double> sums_;
};

/// Places that are missing throughout arrive as NaN, and count as zeros on both sides.
void drop_missing(MatrixView fields, MatrixView estimates) {
  for (Index i = 0; i < fields.rows; ++i) {
    if (!std::isnan(fields(i, 0).real())) continue;
    std::ranges::fill(fields.row(i), 0);
    std::ranges::fill(estimates.row(i), 0);
  }
}

class Comparison {
 public:
  Comparison(const ModelData& model, RowSource& fields, std::span<const double> readings,
             const Resources& resources)
      : model_(model),
        layout_(model.field_layout()),
        fields_(fields),
        samples_(fields.shape().samples),
        stream_(model, readings, resources, 2),
        expansion_(stream_.estimate().orthonormal_expansion()),
        pipeline_(stream_.make_pipeline("evaluate")) {
    double magnitude = 0;
    for (const double value : readings) magnitude = std::max(magnitude, std::abs(value));
    unit_ = unit_for(magnitude);
    fields.limit_cache(stream_.spare_memory());
  }

  /// What one sweep finds of the fields and of their residual e after the linear estimate.
  struct Sweep {
    Energies fields;
    Energies residual;
    std::vector<Matrix> in_basis;  ///< U^H e, where the estimate has an orthonormal basis U
    Index missing = 0;             ///< places that the model has
  };

  Sweep sweep() {
    const Index slices = layout_.slices().size();
    const int workers = stream_.threads();
    const Index modes = has_basis() && slices > 0 ? expansion_->vectors[0].cols : 0;
    Sweep found{energies(), energies(), std::vector(workers * slices, Matrix(modes, samples_))};
    InspectingReader input(fields_, 1, NAN, &model_.masked);
    pipeline_.forward(input.reader(), [&](const Tile& tile) {
      Matrix residual(tile.rows.size(), samples_);
      for (Index k = 0; k < slices; ++k) {
        const MatrixView truth = tile.slice(k);
        stream_.estimate().fill(k, tile.rows, residual.view());
        drop_missing(truth, residual.view());
        for (Index i = 0; i < truth.rows; ++i) {
          for (Index j = 0; j < samples_; ++j) residual(i, j) = truth(i, j) - residual(i, j);
        }
        found.fields.add(tile.worker, k, truth);
        found.residual.add(tile.worker, k, residual);
        if (!has_basis()) continue;
        linalg::multiply_add(1, expansion_->vectors[k].row_block(tile.rows), Op::adjoint, residual,
                             Op::plain, 1, found.in_basis[tile.worker * slices + k].view());
      }
    });
    found.missing = input.findings(layout_.comm()).missing.count();
    found.fields.join();
    found.residual.join();
    for (Index i = slices; i < workers * slices; ++i)
      add(found.in_basis[i], found.in_basis[i % slices]);
    found.in_basis.resize(slices);
    sum_matrices(layout_.along(), found.in_basis);
    return found;
  }

  /// By Pythagoras, from the residual and its part within the basis. Where that would cancel,
  /// another sweep starts from the projection. This spoils the coefficients, so it comes last.
  std::vector<double> projection_errors(Sweep found) {
    for (int pass = 0;; ++pass) {
      const std::vector<double> errors = found.residual.spectral_norms();
      for (Index k = 0; k < std::ssize(found.in_basis); ++k) {
        for (Index j = 0; j < samples_; ++j) {
          double& energy = found.residual.at(k, j);
          for (Index i = 0; i < found.in_basis[k].rows(); ++i) {
            energy -= std::norm(found.in_basis[k](i, j) / unit_);
          }
          energy = std::max(energy, 0.0);
        }
        add(found.in_basis[k], expansion_->coefficients[k]);
      }
      std::vector<double> rest = found.residual.spectral_norms();
      const auto cancelled =
          std::ranges::mismatch(rest, errors, [](double r, double e) { return r >= 1e-3 * e; });
      if (cancelled.in1 == rest.end() || pass == 1) return rest;
      found = sweep();
    }
  }

  /// The residual after clipping, which happens in the time domain: a window of rows at a time.
  Energies clipped_residual() {
    Energies result = energies();
    Pipeline lifting = stream_.make_pipeline("evaluate");
    const Shape shape = fields_.shape();
    const Index height =
        Pipeline::block_rows(shape, layout_.groups(), stream_.block_rows()) * stream_.threads();
    std::vector<double> estimates(height * shape.doubles_per_row());
    InspectingReader input(fields_, 1, NAN, &model_.masked);
    for_each_piece({0, layout_.owners().most()}, height, [&](Range window) {
      const Range own = within(layout_.own_rows(), window);
      MemorySink sink(own, estimates);
      stream_.run(
          lifting, [&](Range rows, std::span<double> values) { sink.write(rows, values); }, window);
      const auto subtract = [&](Range rows, std::span<double> values) {
        input.read(rows, values);
        const double* estimate = &estimates[(rows.begin - own.begin) * shape.doubles_per_row()];
        for (double& value : values) {
          value -= *estimate++;
          if (std::isnan(value)) value = 0;
        }
      };
      pipeline_.forward(
          subtract,
          [&](const Tile& tile) {
            for (Index k = 0; k < layout_.slices().size(); ++k)
              result.add(tile.worker, k, tile.slice(k));
          },
          window);
    });
    result.join();
    return result;
  }

  [[nodiscard]] const std::vector<Index>& failed() const { return stream_.failed(); }
  [[nodiscard]] bool has_basis() const { return expansion_ != nullptr; }

 private:
  [[nodiscard]] Energies energies() const { return {layout_, samples_, stream_.threads(), unit_}; }

  static void add(const Matrix& term, Matrix& sum) {
    std::ranges::transform(term.values(), sum.values(), sum.values().begin(), std::plus());
  }

  const ModelData& model_;
  Layout layout_;
  RowSource& fields_;
  Index samples_;
  FieldStream stream_;
  Expansion* expansion_;
  Pipeline pipeline_;
  double unit_ = 1;
};

void take_means(Evaluation& result) {
  double relative = 0;
  double frobenius = 0;
  double nonzero = 0;
  for (const SampleErrors& sample : result.samples) {
    result.mean_error += sample.error / to_double(std::ssize(result.samples));
    if (sample.norm == 0) continue;
    relative += sample.error / sample.norm;
    frobenius += sample.frobenius_error / sample.frobenius_norm;
    ++nonzero;
  }
  if (nonzero == 0) return;
  result.mean_relative_error = relative / nonzero;
  result.mean_relative_frobenius_error = frobenius / nonzero;
}

}  // namespace

Evaluation evaluate_readings(const Model& model, RowSource& fields,
                             std::span<const double> readings, bool exact,
                             const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const ModelSummary& summary = model.summary();
  Comparison comparison(model.data(), fields, readings, resources);
  const Comparison::Sweep found = comparison.sweep();
  const Energies residual = summary.nonnegative ? comparison.clipped_residual() : found.residual;
  const auto norms = found.fields.spectral_norms();
  const auto errors = residual.spectral_norms();
  const auto frobenius_norms = found.fields.frobenius_norms();
  const auto frobenius_errors = residual.frobenius_norms();
  const bool projects = comparison.has_basis() && found.missing == 0;
  const auto projections = projects ? comparison.projection_errors(found) : std::vector<double>();
  // The theorem is about the linear estimate from exact readings of all the sensors.
  const bool bounded = projects && exact && !summary.nonnegative && comparison.failed().empty();

  Evaluation result;
  for (Index j = 0; j < std::ssize(norms); ++j) {
    SampleErrors sample{norms[j], errors[j], frobenius_norms[j], frobenius_errors[j]};
    if (projects) sample.projection_error = projections[j];
    if (bounded && summary.amplification) sample.bound = *summary.amplification * projections[j];
    result.samples.push_back(sample);
  }
  take_means(result);
  result.warnings = failed_sensor_warnings(summary, comparison.failed());
  if (found.missing > 0) {
    result.warnings.push_back(
        fmt::format("{}: the errors leave out {} that the model has and this data lacks{}",
                    fields.name(), counted(found.missing, "place"),
                    comparison.has_basis() ? ", so there is no projection error or bound" : ""));
  }
  return result;
}

Evaluation evaluate(const Model& model, RowSource& fields, const Resources& resources) {
  if (resources.memory > 0) fields.limit_cache(resources.memory / 8);
  const std::vector<std::string> doubts = texts_of(check_fields(model, fields));
  const std::vector<double> readings = read_places(model.data().comm(), fields, model.sensors());
  Evaluation result = evaluate_readings(model, fields, readings, true, resources);
  result.warnings.insert(result.warnings.begin(), doubts.begin(), doubts.end());
  return result;
}

Evaluation evaluate(const Model& model, std::span<const double> rows, Index samples,
                    const Resources& resources) {
  const Shape shape = model.summary().shape;
  MemorySource source =
      local_rows(model.data().comm(), "fields", rows, {0, samples, shape.times, shape.complex});
  return evaluate(model, source, resources);
}

}  // namespace tqdeim
