#pragma once

#include "method/basis/basis.hpp"

// The steps of fit, for callers that act between them. All but the first are collective.
namespace tqdeim {

/// Refuses options that contradict each other or do not fit data of this shape, and fills in
/// `modes` and `sensors` as far as they are known before the decomposition.
FitOptions complete_options(FitOptions options, Shape shape, const Labels& labels);

/// A fit against which nothing speaks before the data is read.
struct PreparedFit {
  FitOptions options;   ///< complete; the weights have moved to the request
  Resources resources;  ///< resolved
  BasisRequest request;
};
PreparedFit prepare_fit(const Communicator& comm, const RowSource& train, const FitOptions& options,
                        const Resources& resources);

/// The rest of fit. The `watcher` is shown slices of the basis as they are finished.
Model run_fit(const Communicator& comm, RowSource& train, const PreparedFit& fit,
              const SliceWatcher& watcher = {});

/// One model from a basis that was learnt for it, and perhaps for others. `options` are complete
/// and `resources` resolved. The model of a fold is spared the warnings that take time to find.
Model fit_to_basis(const Basis& basis, FitOptions options, const Resources& resources,
                   bool of_fold = false);

/// A fit with Method::best or a target error, which decomposes the data for itself.
Model fit_by_validation(const Communicator& comm, std::shared_ptr<PreparedSource> data,
                        const FitOptions& options, const Resources& resources);

}  // namespace tqdeim
