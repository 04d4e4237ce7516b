#pragma once

#include "method/basis/basis.hpp"
#include "method/estimators/model_data.hpp"

namespace tqdeim {

/// As fit, showing the slices of the basis as they are finished.
Model fit_watched(const Communicator& ranks, RowSource& train, const FitOptions& options,
                  const Resources& resources, const SliceWatcher& watcher);

/// One model from a basis that was learnt for it, and perhaps for others. `options` are complete
/// and `resources` resolved. Collective.
Model fit_to_basis(const Basis& basis, RowSource& train, FitOptions options,
                   const Resources& resources);

/// The sensors and operator of an interpolating method, with the paper's error analysis.
ModelData fit_interpolation(const Basis& basis, RowSource& train, const FitOptions& options,
                            const Resources& resources);

/// Those of t_wiener and automatic.
ModelData fit_wiener(const Basis& basis, const FitOptions& options, const Resources& resources);

}  // namespace tqdeim
