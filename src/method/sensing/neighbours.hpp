#pragma once

#include "method/sensing/placement.hpp"

namespace tqdeim {

/// What the system is like at some steps of a basis's data. It is the same on every rank.
struct States {
  std::span<const Index> steps;  ///< rising
  View<const float> amounts;     ///< a row for each, with the leading patterns first
};

/// For a nonlinear estimator: moves each sensor in turn to where instants with like recent readings
/// have the most alike states. A linear map cannot see what a pair of sensors tells of a travelling
/// structure. Nothing moves unless those neighbours give the states clearly better than such a map.
///
/// Cost: up to 320 searches for the neighbours of 2,048 instants among 12,288, which the ranks and
/// their threads share out. Collective.
void move_to_tell_states_apart(const Basis& basis, States states, Placement& placement,
                               const Resources& resources);

}  // namespace tqdeim
