#pragma once

#include <span>
#include <vector>

#include "tqdeim/core/resources.hpp"
#include "tqdeim/core/rows.hpp"
#include "tqdeim/method/model.hpp"
#include "tqdeim/method/trust.hpp"

// Readings are (sensor, sample, time) in C order, whole and the same on every rank. Fields are
// this rank's Model::own_rows() as (place, sample, time). With several variables, a sensor has a
// row for each that is observed, and a place a row for each of all. Known inputs are further
// rows of the readings. Calls are collective unless
// they say otherwise.
namespace tqdeim {

/// What the sensors see of whole fields: readings = fields(sensors, :, :). Complex values are pairs
/// of doubles. Labels that contradict the model's are refused; compare_labels has the lesser
/// doubts.
///
/// Cost: only the sensors' rows are read, and each is sent to every rank.
std::vector<double> sample(const Model& model, RowSource& fields);
std::vector<double> sample(const Model& model, std::span<const double> rows, Index samples);

/// What speaks against some readings: gaps, which reconstruct will fill, and values far outside
/// what a sensor saw in training. Each warning names its first case, by its date if there are
/// `dates`, which are (sample, time) in the calendar `calendar`.
///
/// Cost: one pass over the readings. Not collective.
std::vector<Message> inspect_readings(const Model& model, std::span<const double> readings,
                                      std::span<const double> dates = {},
                                      Calendar calendar = Calendar::standard);

/// Whole fields from readings. For the paper's methods and t_wiener, at each frequency of the
/// transform along time,
///
///   field = mean + A (readings - mean at the sensors),
///
/// where A is the model's places x sensors operator. docs/methods.md has the other methods.
/// Masked places are NaN, and a nonnegative model clips at zero.
///
/// `readings` has any number of samples, each with the model's times; see reconstruct_into. A
/// sensor whose readings of a sample are all NaN has failed: the others stand in for it if the
/// model allows that. Any other NaN is a gap, which is filled from the other readings of its
/// sample. Infinities are refused.
///
/// Cost: for each real sample, about 4 x places x times x m operations, where m is the number of
/// modes, or for t_wiener that of sensors. The ranks of a loaded model exchange no field values.
std::vector<double> reconstruct(const Model& model, std::span<const double> readings,
                                const Resources& resources = {});
std::vector<Complex> reconstruct(const Model& model, std::span<const Complex> readings,
                                 const Resources& resources = {});

/// The same in blocks, for fields too large to hold. For a complex model, readings and rows are
/// pairs of doubles. Returns the places of the sensors that failed.
std::vector<Index> reconstruct(const Model& model, std::span<const double> readings,
                               RowSink& fields, const Resources& resources = {});

/// The same for readings that carry their own length, which a causal model takes whatever it is.
/// `fields` must have just the room for this rank's rows.
std::vector<Index> reconstruct_into(const Model& model, const Readings& readings,
                                    std::span<double> fields, const Resources& resources = {});

/// The same with the misfit and the alarms of a validated model. With TrustOptions::interval,
/// `fields` has room for three times as much: the field, its lower ends, and its upper ends. Each
/// part of a complex value has ends of its own.
///
/// For the forecasts of a model that has any, give `fields` that room once more for each of
/// ModelSummary::ahead. At step t a forecast has the field of step t + lead, from the readings up
/// to t.
///
/// Cost: that of check besides, and a few operations for each end.
Assessment reconstruct_into(const Model& model, const Readings& readings, std::span<double> fields,
                            const TrustOptions& options, const Resources& resources);

/// What to tell a user of the places that those calls return. Not collective.
std::vector<std::string> failed_sensor_warnings(const ModelSummary& model,
                                                std::span<const Index> failed);

}  // namespace tqdeim
