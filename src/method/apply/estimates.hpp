#pragma once

#include "method/apply/assessed.hpp"

/// The quantities that a model estimates beside its field.
namespace tqdeim {

/// On every rank. `bounds` is null without an interval.
///
/// Cost: the coefficients of the fields, and a few of their rows. Collective.
std::vector<Estimated> estimates_of(const ModelData& model, const ReadingsView& readings,
                                    const Bounds* bounds, StreamUse use,
                                    const Resources& resources);

/// One for each that leaves its range in training. `times` is the length of a sample, or 0 for one
/// live instant.
std::vector<Message> estimate_warnings(const ModelData& model, std::span<const Estimated> estimates,
                                       Index times);

/// Those beyond which an estimate gets such a warning.
std::array<double, 2> estimate_limits(const Series& known);

}  // namespace tqdeim
