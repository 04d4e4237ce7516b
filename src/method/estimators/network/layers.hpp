#pragma once

#include <vector>

#include "core/matrix.hpp"

namespace tqdeim::network {

/// Training needs no more digits, and is twice as fast with these.
using Singles = MatrixOf<float>;

/// One network as NetworkMap has it, with its gradient. Nothing here is collective.
class Layers {
 public:
  /// It has `depth` hidden layers, and room for a `batch` of examples. The weights are random, but
  /// for the last ones, which are zero.
  Layers(Index inputs, Index width, Index depth, Index outputs, Index batch, Index seed);

  /// batch x inputs, for the caller to fill.
  [[nodiscard]] View<float> inputs() { return states_[0].view(); }
  /// batch x outputs, until the next call.
  View<float> forward();
  /// Runs forward, sets the gradients, and returns the mean over the batch of
  ///
  ///   loss = sqrt(|outputs - targets|^2 + knee^2).
  ///
  /// A square would spend the network on the few instants that the readings do not determine.
  ///
  /// Cost: six operations for each weight and example.
  double differentiate(View<const float> targets);

  /// As a share of the RMS norm of the targets. From 0.005 to 0.02 it hardly matters for chaos.
  static constexpr float knee = 0.01F;

  std::vector<Singles> weights;  ///< first, hidden..., last
  std::vector<Singles> gradients;

 private:
  std::vector<Singles> states_;  ///< what each matrix of weights is applied to
  std::vector<Singles> slopes_;  ///< of the units; then the gradient by their sums
  Singles outputs_;
  Singles back_;  ///< the gradient by a state
};

}  // namespace tqdeim::network
