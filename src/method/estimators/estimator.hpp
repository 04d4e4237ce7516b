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

  /// The same for all local slices.
  virtual void fill_tile(const Tile& tile, Index slices) const {
    for (Index k = 0; k < slices; ++k) fill(k, tile.rows, tile.slice(k));
  }

  /// What `fill` multiplies, if the vectors are orthonormal. The fields then have a projection
  /// error, and ModelSummary::amplification times that bounds the error.
  [[nodiscard]] virtual Expansion* orthonormal_expansion() { return nullptr; }
};

/// Answers the readings of one instant after the other, in scaled values. Not collective.
class Tracker {
 public:
  virtual ~Tracker() = default;

  /// `readings` has a value for each channel, with NaN for a gap. Sets this rank's own rows.
  virtual void next(std::span<const double> readings, std::span<double> field) = 0;
};

/// The name and extent of an array.
struct ArrayShape {
  std::string name;
  std::optional<Index> rows;  ///< none for a row at each place
  Index cols = 0;
  bool sliced = true;  ///< a complex matrix in each slice of the model, or else one real table
};

/// One way from readings to fields. It has no state: what it has learnt is in ModelData::arrays,
/// which nothing else interprets. So a model works the same whether it was fitted or loaded.
///
/// Here and in its arrays, each channel of a sensor counts as a sensor.
class Reconstructor {
 public:
  virtual ~Reconstructor() = default;

  /// Its arrays, which the model file stores under these names, in this folder.
  [[nodiscard]] virtual std::vector<ArrayShape> array_shapes(const ModelSummary& model) const = 0;
  [[nodiscard]] virtual std::string folder() const { return ""; }

  /// The estimate may refer to the model, but not to the readings. Collective.
  [[nodiscard]] virtual std::unique_ptr<Estimate> estimate(
      const ModelData& model, const CheckedReadings& readings) const = 0;
  /// What that needs on a rank, beyond a few copies of the readings.
  [[nodiscard]] virtual double estimate_bytes(const ModelSummary& /*model*/, Index /*samples*/,
                                              Index /*slices*/) const {
    return 0;
  }

  /// Whether no field depends on later readings, even where those have gaps. It then takes samples
  /// of any length, and gets their gaps as they are.
  [[nodiscard]] virtual bool is_causal() const { return false; }
  /// Nothing if the model needs the future. `model` must outlive it. Not collective.
  [[nodiscard]] virtual std::unique_ptr<Tracker> tracker(const ModelData& /*model*/,
                                                         Index /*first_step*/) const {
    return nullptr;
  }

  /// The bytes of its arrays, and of a whole model, on a rank with so many rows of so many slices.
  [[nodiscard]] double array_bytes(const ModelSummary& model, Index rows, Index slices) const;
  [[nodiscard]] double model_bytes(const ModelSummary& model, Index rows, Index slices) const {
    return array_bytes(model, rows, slices) + model_overhead(model.shape);
  }
};

/// One that learns its arrays from a basis.
class Estimator : public Reconstructor {
 public:
  /// The modes to take where only the sensors are given, if the data has `most`.
  [[nodiscard]] virtual Index default_modes(Index sensors, Index most) const = 0;
  /// The fewest sensors and training samples that it can work with.
  [[nodiscard]] virtual Index least_sensors(Index /*modes*/) const { return 1; }
  [[nodiscard]] virtual Index least_samples() const { return 1; }

  /// The memory that it needs on one rank.
  [[nodiscard]] virtual Footprint footprint(const RankShare& share) const = 0;

  /// The array that is the basis itself, and so can be written before the fit ends.
  [[nodiscard]] virtual std::optional<std::string> basis_array() const { return std::nullopt; }

  /// Forms the arrays for the model's sensors, and notes what is known of its error. Collective.
  virtual void fit(const Training& training, ModelData& model) const = 0;
};

/// Adds normal noise with a standard deviation for each channel. It belongs to the place and the
/// seed, so that all models and rank counts meet the same.
void add_noise(const ModelSummary& model, std::span<const double> levels, Index seed,
               std::span<double> readings);
/// Training::seen as sensors with the model's noise would have read it.
std::vector<double> with_noise(const Training& training, const ModelData& model);

/// Whether the samples follow each other in time.
bool is_cut_from_record(const Labels& labels);

}  // namespace tqdeim
