#pragma once

#include <any>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "method/basis/basis.hpp"
#include "method/estimators/model_data.hpp"
#include "method/estimators/readings.hpp"

namespace tqdeim {

/// What sensors are placed from, and an estimator is fitted to. `options` are complete, with the
/// final numbers of modes and sensors, and `resources` are resolved.
struct Training {
  const Basis& basis;
  const FitOptions& options;
  const Probe& probe;
  const Resources& resources;
  /// Once the sensors are placed, the rows of Basis::data that they read, on every rank.
  const std::vector<double>& seen;
  /// Work of the rule for the sensors that the estimator need not repeat, if there is any.
  std::any& handed_over;
};

/// Fields as `vectors` times `coefficients`, each for every local slice of the fields.
struct Expansion {
  std::vector<ConstView> vectors;    ///< this rank's rows x m
  std::vector<Matrix> coefficients;  ///< m x samples
};

/// The fields that an estimator makes of some readings. They are formed a few rows at a time, and
/// are never whole in memory.
class Estimate {
 public:
  virtual ~Estimate() = default;

  /// Sets `fields` (rows x samples) to some rows of local slice `k`, counted from the first that
  /// this rank holds. It runs on several threads at once, and is not collective.
  virtual void fill(Index k, Range rows, MatrixView fields) const = 0;

  /// What `fill` multiplies, if the vectors are orthonormal. The fields then have a projection
  /// error, and ModelSummary::amplification times that bounds the error.
  [[nodiscard]] virtual Expansion* orthonormal_expansion() { return nullptr; }
};

/// The name and extent of an array, in each slice of the model.
struct ArrayShape {
  std::string name;
  std::optional<Index> rows;  ///< none for a row at each place
  Index cols = 0;
};

/// One way from readings to fields. It has no state: what it has learnt is in ModelData::arrays,
/// which nothing else interprets. So a model works the same whether it was fitted or loaded.
class Estimator {
 public:
  virtual ~Estimator() = default;

  // Here and in its arrays, each channel of a sensor counts as a sensor.

  /// The modes to take where only the sensors are given, if the data has `most`.
  [[nodiscard]] virtual Index default_modes(Index sensors, Index most) const = 0;
  /// The fewest sensors that it can work with.
  [[nodiscard]] virtual Index least_sensors(Index /*modes*/) const { return 1; }

  /// The memory that it needs on one rank.
  [[nodiscard]] virtual Footprint footprint(const RankShare& share) const = 0;

  /// Its arrays, which the model file stores under these names.
  [[nodiscard]] virtual std::vector<ArrayShape> array_shapes(const ModelSummary& model) const = 0;
  /// The array that is the basis itself, and so can be written before the fit ends.
  [[nodiscard]] virtual std::optional<std::string> basis_array() const { return std::nullopt; }

  /// Forms the arrays for the model's sensors, and notes what is known of its error. Collective.
  virtual void fit(const Training& training, ModelData& model) const = 0;

  /// The estimate may refer to the model, but not to the readings. Collective.
  [[nodiscard]] virtual std::unique_ptr<Estimate> estimate(
      const ModelData& model, const CheckedReadings& readings) const = 0;

  /// The bytes of a whole model on a rank that holds so many rows of so many slices.
  [[nodiscard]] double model_bytes(const ModelSummary& model, Index rows, Index slices) const {
    const RankShare share{to_double(rows), to_double(slices), to_double(model.modes),
                          to_double(count_channels(model)), to_double(model.shape.samples)};
    return footprint(share).model + model_overhead(model.shape);
  }
};

}  // namespace tqdeim
