#include "method/basis/basis.hpp"

#include <optional>

#include "algebra/unfolded_svd.hpp"
#include "core/failure.hpp"
#include "core/places.hpp"
#include "core/stopwatch.hpp"
#include "linalg/dense.hpp"
#include "method/prepare/inspecting_reader.hpp"

namespace tqdeim {
namespace {

/// One attempt at decomposing the data in a given unit. It is given up if the first sweep shows
/// that the values are too large or too small to be squared.
class Attempt {
 public:
  Attempt(const Layout& layout, RowSource& train, const Plan& plan, Truncation truncation,
          const Resources& resources, double unit)
      : layout_(layout),
        train_(train),
        shape_(train.shape()),
        plan_(plan),
        truncation_(truncation),
        resources_(resources),
        unit_(unit),
        input_(train, {.unit = unit}) {}

  std::optional<LeftSvd> in_memory(const SliceWatcher& watcher) {
    const Spectrum spectrum = load_spectrum(layout_, shape_.samples, input_.reader(), resources_);
    seconds.read = clock_.seconds();
    const double floor = inspect();
    if (floor < 0) return std::nullopt;
    return left_svd(spectrum, truncation_, floor, resources_, watcher);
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
    const auto read = [&](Range rows, std::span<double> values) {
      const Stopwatch part;
      input_.read(rows, values);
      seconds.read += part.seconds();
    };
    return unfolded_svd(layout_,
                        {shape_, plan_.block_rows, plan_.streamed, read, [&] { return inspect(); }},
                        truncation_, resources_);
  }

  InspectingReader::Findings findings;
  FitSeconds seconds;

 private:
  /// The level of rounding noise in the singular values, or -1 to try another unit.
  double inspect() {
    findings = input_.findings(layout_.comm());
    if (findings.missing.count() == shape_.space) {
      refuse(train_.name(), "every value is missing",
             "check the variable, its fill value and any valid_range");
    }
    if (findings.magnitude == 0) {
      refuse(train_.name(), "every value is zero", "check the variable and the samples chosen");
    }
    if (findings.magnitude > 1e295) {
      refuse(train_.name(), "its values are too large to transform", "use a larger unit");
    }
    if (unit_ == 1 && unit_for(findings.magnitude) != 1) return -1;
    return linalg::rounding_level * findings.norm;
  }

  const Layout& layout_;
  RowSource& train_;
  Shape shape_;
  const Plan& plan_;
  Truncation truncation_;
  const Resources& resources_;
  double unit_;
  InspectingReader input_;
  Stopwatch clock_;
  int sweeps_ = 0;
};

}  // namespace

double spectral_noise(const Basis& basis, double deviation, Index row) {
  const double scaled = deviation * basis.data->scaling().factor(row) / basis.unit;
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
  return {source.name(), source.shape(), comm.size(), comm.max(source.own_rows().size()),
          comm.max(source.cache_wanted())};
}

Basis learn_basis(const Communicator& comm, RowSource& train, const BasisRequest& request,
                  const Resources& resources, const SliceWatcher& watcher) {
  const linalg::SingleThreadedBlas one_thread;
  const Shape shape = train.shape();
  const RowOwners owners(comm, train.own_rows().size());
  const Plan plan = make_plan(workload_of(comm, train), request, resources);
  train.limit_cache(plan.cache);
  const Layout layout(comm, owners, {request.unfolded ? 1 : shape.times, shape.complex},
                      plan.groups);
  Resources planned = resources;
  planned.threads = plan.threads;
  Truncation truncation = request.truncation;
  truncation.affordable = plan.affordable_modes;

  Stopwatch clock;
  const auto data =
      std::make_shared<PreparedSource>(comm, train, request.weights, plan.fill, resources);
  const double preparing = clock.lap();
  for (double unit = 1;;) {
    Attempt attempt(layout, *data, plan, truncation, planned, unit);
    if (auto svd = request.unfolded ? attempt.unfolded()
                   : plan.streamed  ? attempt.streamed()
                                    : attempt.in_memory(watcher)) {
      attempt.seconds.svd = clock.seconds() - attempt.seconds.read;
      attempt.seconds.prepare = preparing;
      std::vector<Message> warnings = data->warnings();
      if (const auto& found = attempt.findings; found.infinite_rows > 0) {
        warnings.emplace_back(fmt::format(
            "{}: {} is infinite throughout, and is masked{}", train.name(),
            row_text(labels_of(train), found.first_infinite),
            found.infinite_rows > 1 ? fmt::format(", as are {} more", found.infinite_rows - 1)
                                    : ""));
      }
      return {shape,
              std::move(*svd),
              request.unfolded,
              attempt.findings.missing,
              unit,
              attempt.findings.norm,
              plan,
              attempt.seconds,
              data,
              warnings};
    }
    unit = unit_for(attempt.findings.magnitude);
  }
}

}  // namespace tqdeim
