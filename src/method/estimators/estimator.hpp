#pragma once

#include <nlohmann/json.hpp>
#include <variant>

#include "instants/live_model.hpp"
#include "method/estimators/estimate.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

using Json = nlohmann::ordered_json;

/// A member of an estimator, as the model file stores it.
struct StoredArray {
  std::string name;
  /// A complex matrix for each local slice, of which this rank has some rows or all; or one real
  /// matrix, of which it has its own rows or all.
  std::variant<const std::optional<Spectrum>*, const std::vector<Matrix>*, const RealMatrix*>
      values;
  std::optional<Index> rows;  ///< none for a row at each place
  Index cols = 0;
  Index times = 0;  ///< of the transform whose slices it has; 0 for a real matrix

  /// On a rank with so many rows, whose slices are cut into so many groups.
  [[nodiscard]] double bytes(Index own_rows, Index groups, bool complex) const;
};

/// A fitted way from readings to fields. It owns its arrays and settings and never changes, so it
/// works the same whether it was fitted or loaded.
class Estimator {
 public:
  virtual ~Estimator() = default;

  /// Its "kind", and all else from which estimator_of makes it again but for its arrays.
  [[nodiscard]] virtual Json form() const = 0;
  [[nodiscard]] virtual std::vector<StoredArray> arrays() const = 0;
  /// Shows its modes, settings and recall in a summary.
  virtual void describe(ModelSummary& summary) const = 0;

  /// The estimate does not refer to the readings. Collective.
  [[nodiscard]] virtual Estimate estimate(const ScaledReadings& readings) const = 0;
  /// What that needs on a rank with so many slices, beyond a few copies of the readings.
  [[nodiscard]] virtual double estimate_bytes(Shape /*fields*/, Index /*slices*/) const {
    return 0;
  }
  /// None if it needs the future. They refer to it.
  [[nodiscard]] virtual std::vector<LiveTerm> live_terms() const { return {}; }
  /// The orthonormal modes that its fields are made of, if there are such; a single slice serves
  /// every frequency. Fields then have a projection error.
  [[nodiscard]] virtual const Spectrum* basis() const { return nullptr; }
};

using Fitted = std::shared_ptr<const Estimator>;

/// A count from `least` on in a form, within the limit that the sizes of arrays rely on. Refuses
/// any other.
Index count_in(const Json& form, const char* key, Index least);

/// One that has only patterns and a map to their amounts. Each rank has its own rows of the
/// patterns.
class InstantEstimator : public Estimator {
 public:
  [[nodiscard]] Estimate estimate(const ScaledReadings& readings) const final;
  [[nodiscard]] std::vector<LiveTerm> live_terms() const final;

 private:
  [[nodiscard]] virtual ConstRealView patterns() const = 0;
  /// One that does without the channels `failed`; none if the others do not determine the field.
  /// One with a recall is never asked for that, and gets their readings as gaps.
  [[nodiscard]] virtual std::optional<InstantMap> map(std::span<const Index> failed) const = 0;
};

}  // namespace tqdeim
