#pragma once

#include "method/estimators/estimator.hpp"

namespace tqdeim {

/// The estimators that are linear at each frequency:
///
///   field = mean + lift map (readings - mean at the sensors).
///
/// `response` holds the readings that unit coefficients cause, and `map` is its pseudo-inverse.
/// Without a sensor, the map is that of the remaining rows. A lift that is the basis itself is
/// orthonormal, and so gives projection errors.
class PerFrequency : public Estimator {
 public:
  [[nodiscard]] std::unique_ptr<Estimate> estimate(const ModelData& model,
                                                   const CheckedReadings& readings) const final;

 protected:
  /// For a lift of `width` columns.
  static std::vector<ArrayShape> shapes(Index width, Index sensors, bool centred);
  static double bytes(const RankShare& share, double width);

  /// The map of a `response` whose failed sensors' rows are zero in `remaining`. Nothing if the
  /// others do not determine the field.
  [[nodiscard]] virtual std::optional<Matrix> map_without(ConstView response,
                                                          ConstView remaining) const = 0;

 private:
  /// Of one slice of the readings, whose mean is taken off.
  [[nodiscard]] Matrix coefficients_of(const ModelData& model, Index slice, ConstView seen,
                                       const Outages& outages) const;
};

}  // namespace tqdeim
