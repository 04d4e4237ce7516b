#include <cmath>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/lists.hpp"
#include "core/text.hpp"
#include "linalg/dense.hpp"
#include "method/apply/assessed.hpp"
#include "method/apply/check_fields.hpp"
#include "method/apply/inspect_readings.hpp"
#include "method/data/inspecting_reader.hpp"
#include "method/data/training_form.hpp"
#include "method/evaluation/energies.hpp"
#include "method/evaluation/error_tally.hpp"
#include "method/evaluation/evaluate_readings.hpp"
#include "parallel/local_rows.hpp"
#include "tqdeim/method/reconstruct.hpp"

// The residual e = f - estimate is needed twice: in time for the RMS and the largest error, and in
// slices for the t-spectral norm. A lift over frequencies is subtracted from the slices of f, and
// the residual transformed back. All else is subtracted in time, and both f and e are transformed.
//
// An estimate in an orthonormal basis U leaves the part of f outside U as it is. So by Pythagoras
// the squared projection error of a slice is |e|^2 - |U^H e|^2. Where that cancels, a second sweep
// takes U U^H e off the residual itself.
namespace tqdeim {
namespace {

using linalg::Op;

/// What one sweep finds of the fields and of their residual e.
struct Sweep {
  Energies fields;
  Energies residual;
  std::vector<Matrix> in_basis;  ///< U^H e for each local slice, if it was asked for
  Errors errors{};
  Index missing = 0;   ///< rows that the model has
  Index gaps = 0;      ///< values in the other rows
  bool final = false;  ///< the residual is that of the fields which a user gets, without the gaps
};

class Comparison {
 public:
  /// The samples `skipped` count as missing.
  Comparison(const ModelData& model, RowSource& fields, const Assessed& assessed,
             const UsualSample* usual, std::vector<Index> skipped, const Resources& resources)
      : model_(model),
        bounds_(assessed.bounds()),
        usual_(usual),
        skipped_(std::move(skipped)),
        fields_(fields),
        samples_(fields.shape().samples),
        stream_(model, assessed.readings(), resources,
                assessed.with_room({"evaluate", 2, false, 0, true})),
        slices_(stream_.layout().slices().size()),
        // With extra rows, the modes are not orthonormal over the field alone.
        basis_(count_field_rows(model.summary) == model.summary.shape.space
                   ? model.estimator().basis()
                   : nullptr) {
    double magnitude = 0;
    for (const double value : assessed.readings().values)
      magnitude = std::max(magnitude, std::abs(value));
    // Several variables are scaled to about 1.
    if (model.summary.variables == 1)
      unit_ = unit_for(magnitude * model.scaling.factor(channel_rows(model.summary)[0]));
    fields.limit_cache(stream_.spare_memory() - window_bytes());
  }

  /// Of the fields that a user gets if it must be `final`, and else of the linear estimate, to
  /// which the basis times `closer` is added.
  Sweep sweep(bool final, std::span<const Matrix> closer = {}) {
    const int workers = stream_.threads();
    const Energies none(stream_.layout(), samples_, workers, unit_);
    Sweep found{none, none, {}};
    if (has_basis() && !final)
      found.in_basis.assign(workers * slices_, Matrix(basis_->cols(), samples_));
    const auto measure = [&](const Tile& tile, Index k) {
      const MatrixView residual = tile.slice(k);
      if (!closer.empty())
        linalg::multiply_add(-1, modes(k, tile.rows), Op::plain, closer[k], Op::plain, 1, residual);
      found.residual.add(tile.worker, k, residual);
      if (found.in_basis.empty()) return;
      linalg::multiply_add(1, modes(k, tile.rows), Op::adjoint, residual, Op::plain, 1,
                           found.in_basis[tile.worker * slices_ + k].view());
    };
    ErrorTally tally(model_, {.usual = usual_, .times = stream_.shape().times});
    InspectingReader input(fields_, {.filler = NAN, .ignored = &model_.masked, .keeps_gaps = true});
    stream_.clips = final && model_.summary.nonnegative;
    const bool in_time = final || !stream_.estimate().over_instants.empty();
    if (in_time) {
      subtract_in_time(input, tally, found.fields, measure);
    } else {
      subtract_in_slices(input, tally, found.fields, measure);
    }

    const InspectingReader::Findings findings = input.findings(model_.comm());
    found.missing = findings.missing.count();
    for (Index row = count_field_rows(model_.summary); row < model_.summary.shape.space; ++row)
      found.missing -= findings.missing.has(row) ? 1 : 0;
    found.gaps = findings.gaps;
    found.final = stream_.clips == model_.summary.nonnegative &&
                  (in_time || (found.gaps == 0 && skipped_.empty() && bounds_ == nullptr));
    found.errors = tally.totals()[0];
    found.fields.join();
    found.residual.join();
    for (Index i = slices_; i < std::ssize(found.in_basis); ++i) {
      const std::span<Complex> sum = found.in_basis[i % slices_].values();
      std::ranges::transform(found.in_basis[i].values(), sum, sum.begin(), std::plus());
    }
    found.in_basis.resize(std::min(slices_, std::ssize(found.in_basis)));
    sum_matrices(stream_.layout().along(), found.in_basis);
    return found;
  }

  std::vector<double> projection_errors(Sweep found) {
    for (int pass = 0;; ++pass) {
      const std::vector<double> errors = found.residual.spectral_norms();
      for (Index k = 0; k < slices_; ++k) {
        for (Index j = 0; j < samples_; ++j) {
          double& energy = found.residual.at(k, j);
          for (Index i = 0; i < basis_->cols(); ++i)
            energy -= std::norm(found.in_basis[k](i, j) / unit_);
          energy = std::max(energy, 0.0);
        }
      }
      std::vector<double> rest = found.residual.spectral_norms();
      const auto cancelled =
          std::ranges::mismatch(rest, errors, [](double r, double e) { return r >= 1e-3 * e; });
      if (cancelled.in1 == rest.end() || pass == 1) return rest;
      found = sweep(false, found.in_basis);
    }
  }

  [[nodiscard]] const std::vector<Index>& failed() const { return stream_.failed(); }
  [[nodiscard]] bool has_basis() const { return basis_ != nullptr; }

 private:
  using Measure = std::function<void(const Tile& residual, Index k)>;

  [[nodiscard]] ConstView modes(Index k, Range rows) const {
    return basis_->slice(basis_->layout().frequencies().times == 1 ? 0 : k).row_block(rows);
  }

  /// Each window starts its threads thrice, which hardly shows with this many bytes.
  [[nodiscard]] Index window_bytes() const {
    return std::min(stream_.spare_memory() / 8, 4 * mebibyte);
  }

  void subtract_in_slices(InspectingReader& input, ErrorTally& tally, Energies& fields,
                          const Measure& measure) {
    const auto read = [&](Range rows, std::span<double> values) {
      const bool finite = read_truth(input, rows, values);
      tally.add_truth(rows, values);
      scale_truth(rows, values, finite);
    };
    const auto subtract = [&](const Tile& tile) {
      Matrix estimate(tile.rows.size(), samples_);
      for (Index k = 0; k < slices_; ++k) {
        const MatrixView values = tile.slice(k);
        stream_.estimate().fill_slice(k, tile.rows, estimate.view());
        // Rows that are missing throughout arrive as NaN, and count as zeros on both sides.
        for (Index i = 0; i < values.rows; ++i) {
          if (!std::isnan(values(i, 0).real())) continue;
          std::ranges::fill(values.row(i), 0);
          std::ranges::fill(estimate.view().row(i), 0);
        }
        fields.add(tile.worker, k, values);
        for (Index i = 0; i < values.rows; ++i) {
          for (Index j = 0; j < samples_; ++j) values(i, j) -= estimate(i, j);
        }
        measure(tile, k);
      }
    };
    stream_.make_pipeline(true).round_trip(
        read, subtract,
        [&](Range rows, std::span<double> values) { tally.add_errors(rows, values); });
  }

  void subtract_in_time(InspectingReader& input, ErrorTally& tally, Energies& fields,
                        const Measure& measure) {
    Pipeline pipeline = stream_.make_pipeline(false);
    const Index height = stream_.window_rows(window_bytes());
    const Index width = stream_.shape().doubles_per_row();
    Buffer<double> window_values;  // first of the truth, and then of the residual
    model_.comm().agree([&] { window_values = Buffer<double>(height * width); });
    const auto each_slice = [&](const Measure& step) {
      return [this, step](const Tile& tile) {
        for (Index k = 0; k < slices_; ++k) step(tile, k);
      };
    };
    for_each_piece({0, stream_.layout().owners().most()}, height, [&](Range window) {
      const auto kept = [&](Range rows) {
        const Index first = rows.begin - fields_.own_rows().begin - window.begin;
        return std::span(window_values.data() + first * width, rows.size() * width);
      };
      const auto read = [&](Range rows, std::span<double> values) {
        const bool finite = read_truth(input, rows, values);
        std::ranges::copy(values, kept(rows).begin());
        scale_truth(rows, values, finite);
        if (!finite) std::ranges::replace_if(values, is_missing, 0);
      };
      const auto add_fields = [&](const Tile& tile, Index k) {
        fields.add(tile.worker, k, tile.slice(k));
      };
      pipeline.forward({read}, each_slice(add_fields), window);
      stream_.run(
          [&](Range rows, std::span<double> values) {
            tally.add_truth(rows, kept(rows));
            if (bounds_ != nullptr) add_interval(rows, kept(rows), values, tally);
            subtract_truth(model_, rows, kept(rows), values);
            tally.add_errors(rows, values);
            std::ranges::copy(values, kept(rows).begin());
          },
          window);
      pipeline.forward({[&](Range rows, std::span<double> values) {
                         std::ranges::copy(kept(rows), values.begin());
                       }},
                       each_slice(measure), window);
    });
  }

  void add_interval(Range rows, std::span<const double> truth, std::span<const double> field,
                    ErrorTally& tally) const {
    std::vector<double> lower(stream_.shape().doubles_per_row());
    std::vector<double> upper = lower;
    for (Index row = rows.begin; row < rows.end; ++row) {
      bounds_->form({row, row + 1}, row_in(rows, field, row), lower, upper);
      tally.add_interval({row, row + 1}, row_in(rows, truth, row), lower, upper);
    }
  }

  static bool is_missing(double value) { return std::isnan(value); }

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
    for (Index row = rows.begin; row < rows.end; ++row) {
      const std::span<double> each = row_in(rows, values, row);
      if (!model_.masked.has(row)) model_.scaling.apply({row, row + 1}, each);
      if (!finite && !std::ranges::all_of(each, is_missing))
        std::ranges::replace_if(each, is_missing, 0);
    }
  }

  const ModelData& model_;
  const Bounds* bounds_;
  const UsualSample* usual_;
  std::vector<Index> skipped_;
  RowSource& fields_;
  Index samples_;
  FieldStream stream_;
  Index slices_;
  const Spectrum* basis_;
  double unit_ = 1;
};

/// The samples in which no sensor reads anything, unless that is all of them.
std::vector<Index> unread_samples(Shape shape, std::span<const double> readings) {
  const Index samples = shape.samples;
  const Index tube = shape.doubles_per_tube();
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

std::vector<std::string> warnings_of_lacks(const std::string& name, const Sweep& found,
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

ReadingsView view_of(const Model& model, const RowSource& fields,
                     std::span<const double> readings) {
  const Shape shape = fields.shape();
  ReadingsView view(model.summary(), readings, shape.times);
  view.lengths = labels_of(fields).lengths;
  if (const Labels& labels = labels_of(fields); labels.clock.calendar != Calendar::none)
    view.follows = consecutive_samples(model.labels().clock, labels.times, shape.times);
  return view;
}

Evaluation evaluate_readings(const Model& model, RowSource& fields,
                             std::span<const double> readings, const EvaluationUse& use,
                             const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const ModelSummary& summary = model.summary();
  const Labels& labels = labels_of(fields);
  const ReadingsView given = view_of(model, fields, readings);
  Assessed assessed(model.data(), given, use.trust, resources, labels.times, labels.clock.calendar);
  const std::vector<Index> skipped = unread_samples(assessed.shape(), assessed.readings().values);
  assessed.stand_in(skipped);
  const UsualSample* usual = model.data().trust ? &model.data().trust->usual : use.usual;
  assessed.estimate(resources, use.trust.strict);
  const std::shared_ptr<RowSource> truth = with_missing_rows(
      model.data().comm(), fields, summary.shape.space - count_field_rows(summary));
  Comparison comparison(model.data(), *truth, assessed, usual, skipped, resources);
  Sweep found =
      comparison.sweep((summary.nonnegative || use.trust.interval > 0) && !comparison.has_basis());
  const Sweep last = found.final ? found : comparison.sweep(true);
  const bool gappy = found.gaps > 0 || !skipped.empty();
  const auto norms = found.fields.spectral_norms();
  const auto errors = last.residual.spectral_norms();
  const auto frobenius_norms = found.fields.frobenius_norms();
  const auto frobenius_errors = last.residual.frobenius_norms();
  const bool projects = comparison.has_basis() && found.missing == 0 && !gappy;
  const auto projections = projects ? comparison.projection_errors(found) : std::vector<double>();
  // The theorem is about the linear estimate from exact readings of all the sensors.
  const bool bounded = projects && use.exact &&
                       (!use.trust.reject || assessed.found.alarms.empty()) &&
                       !summary.nonnegative && comparison.failed().empty();

  Evaluation result;
  for (Index j = 0; j < std::ssize(norms); ++j) {
    SampleErrors sample{norms[j], errors[j], frobenius_norms[j], frobenius_errors[j]};
    if (projects) sample.projection_error = projections[j];
    if (bounded && summary.amplification) sample.bound = *summary.amplification * projections[j];
    result.samples.push_back(sample);
  }
  take_means(result, std::ssize(skipped));
  const auto as_far_as_known = [&](ValueErrors errors) {
    if (usual == nullptr) errors.rms_baseline = errors.rms_baseline_unsensed = std::nullopt;
    if (use.trust.interval == 0) errors.coverage = errors.mean_width = std::nullopt;
    return errors;
  };
  result.values = as_far_as_known(last.errors.of_all_variables());
  for (const Errors::Sums& sums : last.errors.variables)
    result.variables.push_back(as_far_as_known(sums.values()));
  result.estimates = errors_of_estimates(model.labels(), labels, assessed.found.estimates, skipped,
                                         assessed.shape().times);
  result.interval = use.trust.interval;
  result.alarms = assessed.found.alarms;

  // What lies past the end of a short run is not missing.
  Index present = -found.missing;
  for (Index row = 0; !labels.lengths.empty() && row < count_field_rows(summary); ++row)
    present += model.data().masked.has(row) ? 0 : 1;
  for (const Index length : labels.lengths)
    found.gaps -= (assessed.shape().times - length) * present;
  for (const auto& some :
       {texts_of(assessed.found.warnings),
        texts_of(inspect_samples(model.data(), given, labels.times, labels.clock.calendar)),
        failed_sensor_warnings(summary, comparison.failed()),
        warnings_of_lacks(fields.name(), found, skipped, comparison.has_basis())})
    append(result.warnings, some);
  return result;
}

Evaluation evaluate(const Model& model, RowSource& fields, const Resources& resources) {
  return evaluate(model, fields, {}, resources);
}

Evaluation evaluate(const Model& model, RowSource& fields, const TrustOptions& options,
                    const Resources& resources) {
  if (resources.memory > 0) fields.limit_cache(resources.memory / 8);
  const std::vector<std::string> doubts = texts_of(check_fields(model, fields));
  const std::vector<double> readings = read_channels(model.data(), fields);
  Evaluation result = evaluate_readings(model, fields, readings, {.trust = options}, resources);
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
