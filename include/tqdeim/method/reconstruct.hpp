#pragma once

#include <span>
#include <vector>

#include "tqdeim/core/resources.hpp"
#include "tqdeim/core/rows.hpp"
#include "tqdeim/method/model.hpp"

// Readings are (sensor, sample, time) in C order, whole and the same on every rank. Fields are
// this rank's Model::own_rows() as (place, sample, time). Every call here is collective.
namespace tqdeim {

/// What the sensors see of whole fields. Complex values are pairs of doubles.
std::vector<double> sample(const Model& model, RowSource& fields);
std::vector<double> sample(const Model& model, std::span<const double> rows, Index samples);

/// Whole fields from readings; masked places are NaN. A sensor whose readings of a sample are all
/// NaN has failed: the others stand in for it if the model allows that, or else it is refused.
std::vector<double> reconstruct(const Model& model, std::span<const double> readings,
                                const Resources& resources = {});
std::vector<Complex> reconstruct(const Model& model, std::span<const Complex> readings,
                                 const Resources& resources = {});

/// The same in blocks, for fields too large to hold. For a complex model, readings and rows are
/// pairs of doubles. Returns the places of the sensors that failed.
std::vector<Index> reconstruct(const Model& model, std::span<const double> readings,
                               RowSink& fields, const Resources& resources = {});

}  // namespace tqdeim
