#include "io/netcdf4.hpp"

#include "core/failure.hpp"

namespace tqdeim::io {
namespace {

bool is_dimension(hid_t dataset) {
  return hdf5::text_attribute(dataset, "CLASS") == std::vector<std::string>{"DIMENSION_SCALE"};
}

/// A dimension without coordinates is a dataset too.
bool is_only_a_dimension(hid_t dataset) {
  const std::vector<std::string> name = hdf5::text_attribute(dataset, "NAME");
  return !name.empty() && name[0].starts_with("This is a netCDF dimension but not");
}

std::vector<hsize_t> limits_of(hid_t dataset, std::size_t axes) {
  std::vector<hsize_t> limits(axes);
  hdf5::check(H5Sget_simple_extent_dims(hdf5::Id(H5Dget_space(dataset)), nullptr, limits.data()));
  return limits;
}

}  // namespace

bool has_netcdf_marks(hid_t object) {
  return std::ranges::any_of(
      std::array{"_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates"},
      [&](const char* name) { return hdf5::has_attribute(object, name); });
}

/// A dataset that is a dimension itself can have no scales, and lists its others by number.
std::vector<std::string> NetcdfDimensions::dimensions_of(hid_t dataset,
                                                         const Variable& variable) const {
  std::vector<std::string> dimensions = variable.scales;
  if (dimensions.empty() || !is_dimension(dataset)) return dimensions;
  const std::vector<double> numbers = hdf5::number_attribute(dataset, "_Netcdf4Coordinates");
  for (std::size_t axis = 1; axis < std::min(numbers.size(), dimensions.size()); ++axis) {
    if (by_number_.contains(numbers[axis])) dimensions[axis] = by_number_.at(numbers[axis]);
  }
  dimensions[0] = variable.name;
  return dimensions;
}

void NetcdfDimensions::learn(hid_t dataset, const Variable& variable) {
  const std::vector<double> number = hdf5::number_attribute(dataset, "_Netcdf4Dimid");
  if (!number.empty() && is_dimension(dataset)) by_number_[number[0]] = variable.name;
  if (is_only_a_dimension(dataset)) return;
  const std::vector<std::string> dimensions = dimensions_of(dataset, variable);
  for (std::size_t axis = 0; axis < dimensions.size(); ++axis) {
    Index& length = lengths_[dimensions[axis]];
    length = std::max(length, variable.extent[axis]);
  }
}

bool NetcdfDimensions::describe(hid_t dataset, Variable& variable) const {
  const bool categories = H5Tget_class(hdf5::Id(H5Dget_type(dataset))) == H5T_ENUM;
  if (categories || is_only_a_dimension(dataset)) return false;
  variable.scales = dimensions_of(dataset, variable);
  const std::vector<hsize_t> limits = limits_of(dataset, variable.extent.size());
  for (std::size_t axis = 0; axis < variable.scales.size(); ++axis) {
    const std::string& dimension = variable.scales[axis];
    if (dimension.empty()) continue;
    variable.axis_names.resize(variable.extent.size());
    variable.axis_names[axis] = fs::path(dimension).filename();
    const auto length = lengths_.find(dimension);
    if (limits[axis] != H5S_UNLIMITED || length == lengths_.end() ||
        length->second <= variable.extent[axis])
      continue;
    variable.caveats.push_back(
        fmt::format("only {} of its {} steps along '{}' were written, and the rest are missing",
                    variable.extent[axis], length->second, variable.axis_names[axis]));
    variable.extent[axis] = length->second;
  }
  // The prefix sets a variable apart from a dimension of the same name.
  constexpr std::string_view prefix = "_nc4_non_coord_";
  const std::size_t start = variable.name.rfind('/') + 1;
  if (variable.name.compare(start, prefix.size(), prefix) == 0)
    variable.name.erase(start, prefix.size());
  return true;
}

}  // namespace tqdeim::io
