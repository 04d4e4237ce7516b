#pragma once

#include "instants/network_map.hpp"
#include "method/estimators/instant_training.hpp"
#include "method/estimators/network/layers.hpp"

/// What a network is trained on. It is the same on every rank.
namespace tqdeim::network {

/// The amounts of the first patterns at some steps.
struct Targets {
  std::vector<Index> steps;  ///< rising
  Singles amounts;           ///< steps x (part, pattern), in multiples of `unit`
  double unit = 1;           ///< their RMS norm
};

/// The most instants that are learnt from, which hold the examples to about 40 MiB.
Index most_instants_for(Index inputs, Index outputs);

/// Of `kept` patterns, at up to `most` steps.
///
/// Cost: one sweep over the data, unless the basis has enough. Collective.
Targets targets_of(const Basis& basis, Index kept, Index most);

/// The readings of the training data.
struct Record {
  RealMatrix readings;      ///< every step x channels
  Index times = 0;          ///< of a sample
  std::vector<Index> past;  ///< as past_of gives it
  std::vector<Index> read;  ///< as steps_read_for gives them for the targets

  /// Up to so many steps, the last of which goes with this target.
  [[nodiscard]] ConstRealView recent(Index target, Index steps) const;
};

/// The inputs of each target that has any. They are followed by copies with gaps, failed sensors
/// and lost histories, from which a network learns to do without.
struct Examples {
  /// `shape` has no matrices yet. A `brief` training needs few copies. Not collective.
  Examples(const Record& record, NetworkInputs shape, Index channels_of_a_sensor, Index parts,
           bool brief);

  NetworkInputs form;
  Singles inputs;
  std::vector<Index> targets;  ///< of each row
  Index whole = 0;             ///< the rows before the copies
  RealMatrix covariance;       ///< of the means
};

}  // namespace tqdeim::network
