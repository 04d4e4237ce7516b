#include <cmath>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "linalg/dense.hpp"
#include "method/check_fields.hpp"
#include "method/energies.hpp"
#include "method/error_tally.hpp"
#include "method/evaluate_readings.hpp"
#include "method/field_stream.hpp"
#include "method/prepare/inspecting_reader.hpp"
#include "parallel/local_rows.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim {
namespace {

using linalg::Op;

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
  /// The samples `skipped` count as missing.
  Comparison(const ModelData& model, RowSource& fields, std::span<const double> readings,
             std::vector<Index> skipped, const Resources& resources)
      : tally(model),
        model_(model),
        skipped_(std::move(skipped)),
        layout_(model.field_layout()),
        fields_(fields),
        samples_(fields.shape().samples),
        stream_(model, readings, resources, 2),
        expansion_(stream_.estimate().orthonormal_expansion()),
        pipeline_(stream_.make_pipeline("evaluate")) {
    double magnitude = 0;
    for (const double value : readings) magnitude = std::max(magnitude, std::abs(value));
    // Several variables are scaled to about 1.
    if (model.summary.variables == 1)
      unit_ = unit_for(magnitude * model.scaling.factor(model.summary.sensors[0]));
    fields.limit_cache(stream_.spare_memory());
  }

  ErrorTally tally;

  /// What one sweep finds of the fields and of their residual e after the linear estimate.
  struct Sweep {
    Energies fields;
    Energies residual;
    std::vector<Matrix> in_basis;  ///< U^H e, where the estimate has an orthonormal basis U
    Index missing = 0;             ///< rows that the model has
    Index gaps = 0;                ///< values in the other rows, which spoil the residual
  };

  /// The first also takes the residual back to the time domain, for the tally.
  Sweep sweep(bool first) {
    const Index slices = layout_.slices().size();
    const int workers = stream_.threads();
    const Index modes = has_basis() && slices > 0 ? expansion_->vectors[0].cols : 0;
    Sweep found{energies(), energies(), std::vector(workers * slices, Matrix(modes, samples_))};
    InspectingReader input = make_reader();
    const auto read = [&](Range rows, std::span<double> values) {
      const bool finite = read_truth(input, rows, values);
      if (first) tally.add_truth(rows, values);
      scale_truth(rows, values, finite);
    };
    const auto subtract = [&](const Tile& tile) {
      Matrix estimate(tile.rows.size(), samples_);
      for (Index k = 0; k < slices; ++k) {
        const MatrixView values = tile.slice(k);
        stream_.estimate().fill(k, tile.rows, estimate.view());
        drop_missing(values, estimate.view());
        found.fields.add(tile.worker, k, values);
        for (Index i = 0; i < values.rows; ++i) {
          for (Index j = 0; j < samples_; ++j) values(i, j) -= estimate(i, j);
        }
        found.residual.add(tile.worker, k, values);
        if (!has_basis()) continue;
        linalg::multiply_add(1, expansion_->vectors[k].row_block(tile.rows), Op::adjoint, values,
                             Op::plain, 1, found.in_basis[tile.worker * slices + k].view());
      }
    };
    if (first && !model_.summary.nonnegative) {
      pipeline_.round_trip(read, subtract, [&](Range rows, std::span<double> values) {
        tally.add_errors(rows, values);
      });
    } else {
      pipeline_.forward({read}, subtract);
    }
    const InspectingReader::Findings findings = input.findings(layout_.comm());
    found.missing = findings.missing.count();
    found.gaps = findings.gaps;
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
      found = sweep(false);
    }
  }

  /// The residual after clipping and without the gaps, both of which are in the time domain: a
  /// window of rows at a time.
  Energies finished_residual() {
    tally.forget_errors();
    Energies result = energies();
    Pipeline lifting = stream_.make_pipeline("evaluate");
    const Shape shape = fields_.shape();
    const Index height =
        Pipeline::block_rows(shape, layout_.groups(), stream_.block_rows()) * stream_.threads();
    std::vector<double> estimates(height * shape.doubles_per_row());
    InspectingReader input = make_reader();
    for_each_piece({0, layout_.owners().most()}, height, [&](Range window) {
      const Range own = within(layout_.own_rows(), window);
      stream_.run_into(lifting, estimates, window);
      const auto subtract = [&](Range rows, std::span<double> values) {
        read_truth(input, rows, values);
        const double* estimate = &estimates[(rows.begin - own.begin) * shape.doubles_per_row()];
        for (Index row = rows.begin; row < rows.end; ++row) {
          const double factor = model_.scaling.factor(row);
          for (double& value : row_in(rows, values, row)) {
            value = (value - *estimate++) * factor;
            if (std::isnan(value)) value = 0;
          }
        }
        tally.add_errors(rows, values);
      };
      pipeline_.forward(
          {subtract},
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

  [[nodiscard]] InspectingReader make_reader() const {
    return {fields_, {.filler = NAN, .ignored = &model_.masked, .keeps_gaps = true}};
  }

  /// Returns whether the values are sure to be finite.
  bool read_truth(InspectingReader& input, Range rows, std::span<double> values) const {
    const bool finite = input.read(rows, values);
    const Index tube = fields_.shape().doubles_per_tube();
    for (const Index sample : skipped_) {
      for (Index row = rows.begin; row < rows.end; ++row)
        std::ranges::fill(row_in(rows, values, row).subspan(sample * tube, tube), NAN);
    }
    return finite && skipped_.empty();
  }

  /// Gaps become zeros. A row that is missing throughout stays NaN.
  void scale_truth(Range rows, std::span<double> values, bool finite) const {
    const auto is_nan = [](double value) { return std::isnan(value); };
    for (Index row = rows.begin; row < rows.end; ++row) {
      const std::span<double> each = row_in(rows, values, row);
      if (!model_.masked.has(row)) model_.scaling.apply({row, row + 1}, each);
      if (!finite && !std::ranges::all_of(each, is_nan)) std::ranges::replace_if(each, is_nan, 0);
    }
  }

  static void add(const Matrix& term, Matrix& sum) {
    std::ranges::transform(term.values(), sum.values(), sum.values().begin(), std::plus());
  }

  const ModelData& model_;
  std::vector<Index> skipped_;
  Layout layout_;
  RowSource& fields_;
  Index samples_;
  FieldStream stream_;
  Expansion* expansion_;
  Pipeline pipeline_;
  double unit_ = 1;
};

/// The samples in which no sensor reads anything, unless that is all of them.
std::vector<Index> unread_samples(const ModelSummary& model, std::span<const double> readings,
                                  Index samples) {
  const Index tube = model.shape.doubles_per_tube();
  std::vector<bool> read(samples);
  for (Index i = 0; i < std::ssize(readings) / tube; ++i) {
    if (std::ranges::any_of(readings.subspan(i * tube, tube),
                            [](double x) { return !std::isnan(x); }))
      read[i % samples] = true;
  }
  std::vector<Index> unread;
  for (Index sample = 0; sample < samples; ++sample) {
    if (!read[sample]) unread.push_back(sample);
  }
  return std::ssize(unread) == samples ? std::vector<Index>() : unread;
}

std::vector<std::string> warnings_of_lacks(const std::string& name, const Comparison::Sweep& found,
                                           std::span<const Index> skipped, bool has_basis) {
  std::vector<std::string> lacks;
  if (found.missing > 0)
    lacks.push_back(counted(found.missing, "place") + " that the model has and this data lacks");
  if (found.gaps > 0) lacks.push_back(counted(found.gaps, "missing value"));
  if (!skipped.empty()) {
    lacks.push_back(fmt::format("{} in which no sensor reads anything (the first is {})",
                                counted(std::ssize(skipped), "sample"), skipped[0]));
  }
  if (lacks.empty()) return {};
  return {fmt::format("{}: the errors leave out {}{}", name, join(lacks, ", and "),
                      has_basis ? ", so there is no projection error or bound" : "")};
}

void take_means(Evaluation& result, Index skipped) {
  double relative = 0;
  double frobenius = 0;
  double nonzero = 0;
  for (const SampleErrors& sample : result.samples) {
    result.mean_error += sample.error / to_double(std::ssize(result.samples) - skipped);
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
  const Index samples = count_samples(model.data(), readings);
  const std::vector<Index> skipped = unread_samples(summary, readings, samples);
  // Those get stand-in readings, whose fields are compared with nothing.
  std::vector<double> with_stand_ins;
  if (!skipped.empty()) with_stand_ins.assign(readings.begin(), readings.end());
  const Index tube = summary.shape.doubles_per_tube();
  for (Index i = 0; i < std::ssize(with_stand_ins) / tube; ++i) {
    if (std::ranges::binary_search(skipped, i % samples))
      std::fill_n(&with_stand_ins[i * tube], tube, 0);
  }
  Comparison comparison(model.data(), fields, skipped.empty() ? readings : with_stand_ins, skipped,
                        resources);
  const Comparison::Sweep found = comparison.sweep(true);
  const bool gappy = found.gaps > 0 || !skipped.empty();
  const Energies residual =
      summary.nonnegative || gappy ? comparison.finished_residual() : found.residual;
  const auto norms = found.fields.spectral_norms();
  const auto errors = residual.spectral_norms();
  const auto frobenius_norms = found.fields.frobenius_norms();
  const auto frobenius_errors = residual.frobenius_norms();
  const bool projects = comparison.has_basis() && found.missing == 0 && !gappy;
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
  take_means(result, std::ssize(skipped));
  comparison.tally.report(result);

  const Labels& labels = labels_of(fields);
  for (const auto& some :
       {texts_of(inspect_readings(model, readings, labels.times, labels.clock.calendar)),
        failed_sensor_warnings(summary, comparison.failed()),
        warnings_of_lacks(fields.name(), found, skipped, comparison.has_basis())})
    result.warnings.insert(result.warnings.end(), some.begin(), some.end());
  return result;
}

Evaluation evaluate(const Model& model, RowSource& fields, const Resources& resources) {
  if (resources.memory > 0) fields.limit_cache(resources.memory / 8);
  const std::vector<std::string> doubts = texts_of(check_fields(model, fields));
  const std::vector<double> readings =
      read_rows(model.data().comm(), fields, channel_rows(model.summary()));
  Evaluation result =
      evaluate_readings(model.with_times(fields.shape().times), fields, readings, true, resources);
  result.warnings.insert(result.warnings.begin(), doubts.begin(), doubts.end());
  model.data().comm().agree(
      [&] { refuse_if_strict(labels_of(fields).reading.strict, result.warnings); });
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
