#include "method/basis/basis.hpp"

#include <optional>

#include "algebra/unfolded_svd.hpp"
#include "core/failure.hpp"
#include "core/mesh.hpp"
#include "core/places.hpp"
#include "core/stopwatch.hpp"
#include "linalg/dense.hpp"
#include "method/data/inspecting_reader.hpp"

namespace tqdeim {
namespace {

/// One attempt at decomposing the data in a given unit. It is given up if the first sweep shows
/// that the values are too large or too small to be squared.
class Attempt {
 public:
  Attempt(const Layout& layout, TrainingRows& train, const Plan& plan, Truncation truncation,
          const Resources& resources, double unit)
      : layout_(layout),
        train_(train),
        shape_(train.shape()),
        plan_(plan),
        truncation_(truncation),
        resources_(resources),
        unit_(unit),
        input_(train, {.unit = unit}) {}

  /// The slices themselves stand for the vectors.
  std::optional<LeftSvd> loaded() {
    const Spectrum spectrum =
        load_spectrum(layout_, shape_.samples, input_.reader(), resources_, plan_.block_rows);
    seconds.read = clock_.seconds();
    if (inspect() < 0) return std::nullopt;
    return LeftSvd{spectrum, {}, {}, {}};
  }

  std::optional<LeftSvd> in_memory(const SliceWatcher& watcher) {
    const std::optional<LeftSvd> slices = loaded();
    if (!slices) return std::nullopt;
    return left_svd(slices->vectors, truncation_, linalg::rounding_level * findings.norm,
                    resources_, watcher);
  }

  std::optional<LeftSvd> streamed() {
    const auto sweep = [&](const Pipeline::TileStep& step) {
      double stepping = 0;
      const Stopwatch whole;
      Pipeline(layout_, shape_.samples, resources_, sweeps_++ == 0 ? "first sweep" : "second sweep",
               plan_.block_rows)
          .forward(input_.reader(), [&](const Tile& tile) {
            const Stopwatch part;
            step(tile);
            if (tile.worker == 0) stepping += part.seconds();
          });
      seconds.read += whole.seconds() - stepping;
    };
    StreamedSvd svd(layout_, shape_.samples, resources_, sweep);
    const double floor = inspect();
    if (floor < 0) return std::nullopt;
    return svd.finish(truncation_, floor, sweep);
  }

  std::optional<LeftSvd> unfolded() {
    return unfolded_svd(layout_, unfolding(), truncation_, resources_);
  }

  std::optional<LeftSvd> of_instants(Index most) {
    patterns = learn_patterns(layout_, unfolding(), truncation_.modes, most, resources_);
    if (!patterns) return std::nullopt;
    return LeftSvd{Spectrum(layout_, 0), {}, {}, patterns->values};
  }

  std::optional<Patterns> patterns;
  InspectingReader::Findings findings;
  FitSeconds seconds;

 private:
  Unfolding unfolding() {
    const auto read = [this](Range rows, std::span<double> values) {
      const Stopwatch part;
      input_.read(rows, values);
      seconds.read += part.seconds();
    };
    return {shape_,
            plan_.block_rows,
            plan_.streamed,
            read,
            [this] { return inspect(); },
            plan_.spare(resources_)};
  }

  /// The level of rounding noise in the singular values, or -1 to try another unit.
  double inspect() {
    findings = input_.findings(layout_.comm());
    if (findings.missing.count() == shape_.space) {
      refuse(train_.name(), "every value is missing",
             "check the variable, its fill value and any valid_range");
    }
    if (findings.magnitude == 0) {
      refuse(train_.name(),
             train_.centred() ? "no place varies, so sensors have nothing to tell"
                              : "every value is zero",
             "check the variable and the samples chosen");
    }
    if (findings.magnitude > 1e295) {
      refuse(train_.name(), "its values are too large to transform", "use a larger unit");
    }
    if (unit_ == 1 && unit_for(findings.magnitude) != 1) return -1;
    return linalg::rounding_level * findings.norm;
  }

  const Layout& layout_;
  TrainingRows& train_;
  Shape shape_;
  const Plan& plan_;
  Truncation truncation_;
  const Resources& resources_;
  double unit_;
  InspectingReader input_;
  Stopwatch clock_;
  int sweeps_ = 0;
};

std::vector<Message> warnings_of(const Communicator& comm, const TrainingRows& data,
                                 const InspectingReader::Findings& found) {
  std::vector<Message> warnings = data.prepared().warnings(comm);
  if (found.infinite_rows == 0) return warnings;
  warnings.emplace_back(fmt::format(
      "{}: {} is infinite throughout, and is masked{}", data.name(),
      row_text(data.labels(), found.first_infinite),
      found.infinite_rows > 1 ? fmt::format(", as are {} more", found.infinite_rows - 1) : ""));
  return warnings;
}

TrainingRows::Form form_of(BasisKind kind) {
  return is_centred(kind) ? TrainingRows::Form::centred : TrainingRows::Form::scaled;
}

/// Tries a `way` to decompose, in another unit if need be.
Basis basis_by(const Communicator& comm, std::shared_ptr<PreparedSource> data, Part part,
               const BasisRequest& request, const Plan& plan, const Resources& resources,
               const std::function<std::optional<LeftSvd>(Attempt&)>& way) {
  const linalg::SingleThreadedBlas one_thread;
  const auto rows =
      std::make_shared<TrainingRows>(std::move(data), std::move(part), form_of(request.kind));
  const Shape shape = rows->shape();
  const Layout layout(comm, RowOwners(comm, rows->own_rows().size()),
                      {has_slices(request.kind) ? shape.times : 1, shape.complex}, plan.groups);
  Resources planned = resources;
  planned.threads = plan.threads;
  Truncation truncation = request.truncation;
  // Samples may have been left out since the request was made.
  if (has_slices(request.kind)) truncation.modes = std::min(truncation.modes, shape.samples);
  truncation.affordable = plan.affordable_modes;

  const Stopwatch clock;
  for (double unit = 1;;) {
    Attempt attempt(layout, *rows, plan, truncation, planned, unit);
    if (auto svd = way(attempt)) {
      attempt.seconds.svd = clock.seconds() - attempt.seconds.read;
      attempt.seconds.prepare = rows->prepared().seconds();
      return {shape,
              std::move(*svd),
              std::move(attempt.patterns),
              request.kind,
              attempt.findings.missing,
              unit,
              attempt.findings.norm,
              plan,
              attempt.seconds,
              rows,
              warnings_of(layout.comm(), *rows, attempt.findings)};
    }
    unit = unit_for(attempt.findings.magnitude);
  }
}

}  // namespace

double spectral_noise(const Basis& basis, const Probe& probe, Index row) {
  const double scaled = probe.noise(row) * basis.data->scaling().factor(row) / basis.unit;
  return to_double(basis.shape.times) * std::pow(std::min(scaled, 1e60), 2);
}

Inversion invert_basis_rows(ConstView rows) {
  // Rows of an orthonormal basis have a scale of their own, so their noise level is absolute.
  constexpr double noise = 1e-13;
  const linalg::Svd factors = linalg::svd(rows);
  const Index rank = linalg::count_above(factors.values, noise);
  return {linalg::pseudo_inverse(factors, rank), rank, factors.values};
}

Workload workload_of(const Communicator& comm, const RowSource& source) {
  return {source.name(),
          source.shape(),
          comm.size(),
          comm.max(source.own_rows().size()),
          comm.max(source.cache_wanted()),
          comm.max(mesh_bytes(labels_of(source)))};
}

std::shared_ptr<PreparedSource> prepare_data(const Communicator& comm, RowSource& train,
                                             const BasisRequest& request, const Plan& plan,
                                             const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const Thinning thinning{request.sensors, request.least_samples,
                          request.kind == BasisKind::patterns};
  return std::make_shared<PreparedSource>(comm, train, request.weights, plan.fill, thinning,
                                          resources, request.interpolated);
}

Basis decompose(const Communicator& comm, std::shared_ptr<PreparedSource> data, Part part,
                const BasisRequest& request, const Plan& plan, const Resources& resources,
                const SliceWatcher& watcher) {
  return basis_by(
      comm, std::move(data), std::move(part), request, plan, resources, [&](Attempt& attempt) {
        return request.kind == BasisKind::patterns   ? attempt.of_instants(request.instants)
               : request.kind == BasisKind::unfolded ? attempt.unfolded()
               : plan.streamed                       ? attempt.streamed()
                                                     : attempt.in_memory(watcher);
      });
}

KeptSlices::KeptSlices(const Communicator& comm, std::shared_ptr<PreparedSource> data,
                       BasisKind kind, const Plan& plan, const Resources& resources)
    : data_(std::move(data)),
      whole_(basis_by(comm, data_, Part::whole(data_->shape()), {kind}, plan, resources,
                      &Attempt::loaded)),
      svds_(whole_.svd.vectors, is_centred(kind), resources) {}

// A part has the rounding of the whole, which would drown one that is much smaller.
bool KeptSlices::suits(const Part& part, const Plan& plan) const {
  return plan.groups == whole_.plan.groups &&
         svds_.norm_of(part.whole_samples()) > 0.01 * whole_.norm;
}

Basis KeptSlices::basis_of(Part part, Index modes, const Plan& plan, const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const Stopwatch clock;
  const std::vector<Index> samples = part.whole_samples();
  Basis basis = whole_;
  basis.data = std::make_shared<TrainingRows>(data_, std::move(part), form_of(basis.kind));
  basis.shape = basis.data->shape();
  basis.plan = plan;
  basis.norm = svds_.norm_of(samples);
  if (basis.data->centred()) {
    const Layout& layout = whole_.layout();
    const std::vector<Complex> means = svds_.means_of(samples);
    for (Index row = layout.own_rows().begin; row < layout.own_rows().end; ++row)
      basis.data->set_level(
          row, whole_.data->level(row) + basis.unit * means[row - layout.rows().begin]);
  }
  basis.svd = svds_.of(samples, std::min(modes, basis.shape.samples),
                       linalg::rounding_level * basis.norm, resources);
  basis.seconds.read = 0;
  basis.seconds.svd = clock.seconds();
  return basis;
}

}  // namespace tqdeim
