#pragma once

#include "algebra/fold_svds.hpp"
#include "method/basis/patterns.hpp"
#include "method/basis/plan.hpp"
#include "method/data/channels.hpp"
#include "method/data/mask.hpp"
#include "method/data/training_rows.hpp"
#include "tqdeim/core/rows.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// The decomposition of the training data, which any number of models can share. Its values are
/// in multiples of `unit`.
struct Basis {
  Shape shape;
  /// For an unfolded tensor it has a single slice, which serves every frequency. Beside `patterns`
  /// it has only their values.
  LeftSvd svd;
  std::optional<Patterns> patterns;
  BasisKind kind = BasisKind::slices;
  Mask masked;
  double unit = 1;
  double norm = 0;  ///< Frobenius
  Plan plan;
  FitSeconds seconds;
  /// What was decomposed. It refers to the training data, which must outlive the basis.
  std::shared_ptr<TrainingRows> data;
  std::vector<Message> warnings;

  [[nodiscard]] const Layout& layout() const { return svd.vectors.layout(); }
  [[nodiscard]] Index unmasked_rows() const { return shape.space - masked.count(); }
  /// The columns of local slice `k` among the first `modes` that are not zero.
  [[nodiscard]] ConstView columns(Index k, Index modes) const {
    return svd.vectors.slice(k).left(std::min(modes, svd.ranks[k]));
  }
};

/// The variance that the noise of readings of `row` has in each Fourier slice, in the values of the
/// basis.
double spectral_noise(const Basis& basis, const Probe& probe, Index row);

/// The pseudo-inverse of some rows of a basis, with their rank and singular values.
struct Inversion {
  Matrix map;
  Index rank = 0;
  std::vector<double> values;
};
Inversion invert_basis_rows(ConstView rows);

/// The workload of a source on the ranks that hold it. Collective.
Workload workload_of(const Communicator& comm, const RowSource& source);

// In the rest, `resources` are resolved. All are collective.

/// Fills, scales and weighs a source that has passed check_source.
std::shared_ptr<PreparedSource> prepare_data(const Communicator& comm, RowSource& train,
                                             const BasisRequest& request, const Plan& plan,
                                             const Resources& resources);

/// Decomposes a part of the data, as the plan for that part says.
Basis decompose(const Communicator& comm, std::shared_ptr<PreparedSource> data, Part part,
                const BasisRequest& request, const Plan& plan, const Resources& resources,
                const SliceWatcher& watcher = {});

/// Gives the same for one part after another, from slices that are read and compressed only once.
/// Each Basis ends the use of the one before. It is for a plan that `keeps_slices`.
class KeptSlices {
 public:
  KeptSlices(const Communicator& comm, std::shared_ptr<PreparedSource> data, BasisKind kind,
             const Plan& plan, const Resources& resources);

  /// Whether it can serve a plan for a part of whole samples.
  [[nodiscard]] bool suits(const Part& part, const Plan& plan) const;
  /// That of all the data must be the last.
  Basis basis_of(Part part, Index modes, const Plan& plan, const Resources& resources);

 private:
  std::shared_ptr<PreparedSource> data_;
  Basis whole_;  ///< with the slices in the place of vectors
  FoldSvds svds_;
};

}  // namespace tqdeim
