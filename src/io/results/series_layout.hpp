#pragma once

#include <deque>

#include "io/results/stored_labels.hpp"
#include "tqdeim/method/trust.hpp"

namespace tqdeim::io {

/// `suffixes` are as " .csv .npy ".
bool has_suffix(const fs::path& path, std::string_view suffixes);

/// A .npy file of (extent..., sample, time), whose one dataset is "array".
Contents bare_array(Extent extent, Shape shape, const void* values);

/// An array of (sample, time) that goes with a field.
struct Course {
  Quantity what;
  std::span<const double> values;
};

/// The estimates that were `found`, each followed by any ends of its interval.
std::vector<Course> courses_of(const Labels& model, const Assessment& found);

/// Lays out a file of time series that is both plain HDF5 and NetCDF-4 under the CF conventions:
/// each array is (places..., sample, time), and each axis a dimension. The model and the readings
/// must outlive it.
class SeriesLayout {
 public:
  /// `format` is "field" or "readings", and names the array where there is just one variable. With
  /// "data" there are no sensors, and each array has its own name.
  SeriesLayout(const std::string& format, const ModelSummary& model, const Labels& labels,
               const Readings& readings, Shape shape);

  /// Makes the axes of space those of the grid, or else one axis of sensors, with their coordinates
  /// and names.
  void use_grid();
  void use_sensors();

  /// Adds the array of a variable, and returns its name.
  std::string add_series(Index variable, const void* values = nullptr);
  /// Adds one like it for a further layer, which is 1 and 2 for the ends of the interval. That of
  /// the forecasts has an axis of leads first.
  std::string add_layer(Index variable, Index layer, bool of_forecasts);
  /// Adds an array of (sample, time).
  void add_course(const Quantity& what, const double* values);
  /// Adds an array with a value for each place.
  std::string add_map(Index variable, const std::string& name);

  Contents contents;

 private:
  /// `values` may be null.
  void add_dimension(const std::string& name, Index size, const void* values,
                     const std::string& units, OutputArray::Type type = OutputArray::Type::real);
  void add_times();
  std::string add_array(const std::string& name, const Quantity& what, const void* values);
  void add_coordinate(const std::string& wanted, const std::string& units, const Extent& axes,
                      std::span<const double> numbers, std::span<const std::string> texts);

  const ModelSummary& model_;
  const Labels& labels_;
  const Readings& readings_;
  Index samples_;
  Index times_;
  Names names_;
  Extent extent_;  ///< of space
  std::vector<std::string> axes_;
  std::vector<std::string> coordinates_;  ///< the auxiliary ones of space
  std::string leads_;                     ///< the name of their axis, once there is one
  std::string time_coordinate_;           ///< that of (sample, time), or none
  std::deque<std::vector<double>> numbers_;
  std::deque<std::vector<std::string>> texts_;
};

}  // namespace tqdeim::io
