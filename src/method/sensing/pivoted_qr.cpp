#include "algebra/pivoting.hpp"
#include "core/failure.hpp"
#include "method/sensing/placement.hpp"

// Interpolating at the sensors p magnifies the projection error by |U(p, :)^-1|. The rows of U have
// at most unit length, so that norm is small where they span a large volume. Taking the row that is
// longest once the earlier ones are projected out adds the most volume at each step, and is a QR of
// U^H with column pivoting (Drmac and Gugercin's Q-DEIM). The paper applies it to the first slice.
namespace tqdeim {
namespace {

/// The first slice, unless it is empty: data without a time mean has only noise there.
Index slice_to_pivot_on(const Basis& basis) {
  constexpr double empty = 1e-6;
  const Layout& layout = basis.layout();
  std::vector<double> norms;
  for (const auto& slice : basis.svd.right)
    norms.push_back(slice.values.empty() ? 0 : slice.values[0]);
  const double first = layout.across().max(layout.slices().contains(0) ? norms[0] : 0.0);
  if (first >= empty * basis.svd.singular_values[0]) return 0;
  return best_position(layout.across(), norms, layout.slices().begin);
}

/// A shared slice, whole on the first rank that shares it.
Matrix gather_slice(const Layout& layout, ConstView own) {
  const Communicator& along = layout.along();
  if (!along.is_root()) {
    along.send(Matrix(own).values(), 0);
    return {};
  }
  Matrix whole(layout.owners().total(), own.cols);
  copy(own, whole.view().top(own.rows));
  for (int rank = 1; rank < along.size(); ++rank) {
    const Range rows = layout.rows_along(rank);
    along.receive(whole.values().subspan(rows.begin * own.cols, rows.size() * own.cols), rank);
  }
  return whole;
}

void pivot(const Communicator& comm, ConstView rows, Index first, Index count,
           Placement& placement) {
  constexpr double exhausted = 1e-24;
  const Probe& probe = placement.probe();
  const auto volumes = [&](ConstView rest) {
    PlaceMatrices grams(rest.rows, probe);
    grams.add_products({0, rest.rows}, rest, rest, 1);
    return grams.volumes();
  };
  // All the rows that a sensor reads are pivots, one after the other.
  Index place = -1;
  Index pivots = 0;
  pivot_rows(comm, rows, first, round_up(count, probe.size()),
             [&](ConstView rest, std::span<const double> norms) -> Index {
               const Index channel = pivots++ % probe.size();
               if (channel == 0 && placement.complete()) return -1;
               if (channel == 0) {
                 place = probe.variables == 1
                             ? placement.choose(comm, norms, first, exhausted)
                             : placement.choose(comm, volumes(rest), first, exhausted);
               }
               return place < 0 ? -1 : probe.row(place, channel);
             });
}

}  // namespace

void place_by_pivoted_qr(const Basis& basis, Index modes, Placement& placement,
                         std::vector<Message>& warnings) {
  const Layout& layout = basis.layout();
  const Index slice = slice_to_pivot_on(basis);
  if (slice != 0) {
    warnings.emplace_back(fmt::format(
        "the data has no time mean, so sensors come from the largest Fourier slice, number {}",
        slice));
  }
  if (layout.slices().contains(slice)) {
    const ConstView own = basis.columns(slice - layout.slices().begin, modes);
    if (layout.along().size() == 1 || !basis.plan.pivot_on_one_rank) {
      pivot(layout.along(), own, layout.rows().begin, modes, placement);
    } else if (const Matrix whole = gather_slice(layout, own); layout.along().is_root()) {
      pivot(Communicator(MPI_COMM_SELF), whole, 0, modes, placement);
    }
  }
  placement.adopt(layout.comm(), narrow(slice / layout.slices_per_group()));
}

}  // namespace tqdeim
