#pragma once

#include "method/fitting/fitting.hpp"

/// Fits that are cross-validated, and that with Method::best or a target error choose among others.
/// Options are complete, and resources resolved.
namespace tqdeim::selection {

/// What the decompositions of these fits must provide, with the first count of sensors.
BasisRequest request_for_all(std::span<const FitOptions> fits, Shape shape, const Labels& labels);

/// The winner, fitted to all the data. Collective.
Draft select(const Communicator& comm, std::shared_ptr<PreparedSource> data,
             const FitOptions& options, const Resources& resources);

}  // namespace tqdeim::selection
