#include "method/evaluation/comparison.hpp"

#include <cmath>

#include "core/memory_rows.hpp"
#include "linalg/dense.hpp"
#include "method/data/inspecting_reader.hpp"
#include "method/evaluation/energies.hpp"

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
  Comparison(const ModelData& model, RowSource& fields, const Assessed& assessed,
             const UsualSample* usual, std::vector<Index> skipped, const Resources& resources)
      : model_(model),
        bounds_(assessed.bounds()),
        usual_(usual),
        skipped_(std::move(skipped)),
        fields_(fields),
        samples_(fields.shape().samples),
        stream_(model, assessed.readings(), resources,
                assessed.with_room({.phase = "evaluate", .pipelines = 2, .with_extra_rows = true})),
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

}  // namespace

Compared compare_fields(const ModelData& model, RowSource& truth, const Assessed& assessed,
                        const UsualSample* usual, std::span<const Index> skipped,
                        const Resources& resources) {
  Comparison comparison(model, truth, assessed, usual, {skipped.begin(), skipped.end()}, resources);
  const Sweep found = comparison.sweep(
      (model.summary.nonnegative || assessed.bounds() != nullptr) && !comparison.has_basis());
  const Sweep last = found.final ? found : comparison.sweep(true);
  const auto norms = found.fields.spectral_norms();
  const auto errors = last.residual.spectral_norms();
  const auto frobenius_norms = found.fields.frobenius_norms();
  const auto frobenius_errors = last.residual.frobenius_norms();
  const bool projects =
      comparison.has_basis() && found.missing + found.gaps == 0 && skipped.empty();
  const auto projections = projects ? comparison.projection_errors(found) : std::vector<double>();
  Compared result{{},         last.errors,         found.missing,
                  found.gaps, comparison.failed(), comparison.has_basis()};
  for (Index j = 0; j < std::ssize(norms); ++j) {
    result.samples.push_back({norms[j], errors[j], frobenius_norms[j], frobenius_errors[j]});
    if (projects) result.samples.back().projection_error = projections[j];
  }
  return result;
}

}  // namespace tqdeim
