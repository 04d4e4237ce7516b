#include "io/formats/netcdf4.hpp"

#include <algorithm>

#include "core/failure.hpp"

namespace tqdeim::io {
namespace {

std::vector<hsize_t> limits_of(hid_t dataset, std::size_t axes) {
  std::vector<hsize_t> limits(axes);
  hdf5::check(H5Sget_simple_extent_dims(hdf5::Id(H5Dget_space(dataset)), nullptr, limits.data()));
  return limits;
}

void lengthen(Variable& variable, std::size_t axis, Index length) {
  if (variable.extent[axis] == length) return;
  variable.caveats.push_back(
      {fmt::format("only {} of its {} steps along '{}' were written, and the rest are missing",
                   variable.extent[axis], length, variable.axis_names[axis]),
       "unwritten"});
  variable.extent[axis] = length;
}

}  // namespace

bool is_dimension(hid_t dataset) {
  return hdf5::text_attribute(dataset, "CLASS") == std::vector<std::string>{"DIMENSION_SCALE"};
}

bool is_only_a_dimension(hid_t dataset) {
  const std::vector<std::string> name = hdf5::text_attribute(dataset, "NAME");
  return !name.empty() && name[0].starts_with("This is a netCDF dimension but not");
}

bool has_netcdf_marks(hid_t object) {
  return std::ranges::any_of(
      std::array{"_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates"},
      [&](const char* name) { return hdf5::has_attribute(object, name); });
}

bool is_netcdf_variable(hid_t dataset) {
  return H5Tget_class(hdf5::Id(H5Dget_type(dataset))) != H5T_ENUM;
}

void NetcdfDimensions::learn(hid_t dataset, const Variable& variable) {
  const std::vector<double> own_number = hdf5::number_attribute(dataset, "_Netcdf4Dimid");
  if (!own_number.empty() && is_dimension(dataset)) by_number_[own_number[0]] = variable.name;
  if (is_only_a_dimension(dataset)) return;
  // A dimension can have no scales itself, and a writer can leave them out. Numbers stand in.
  const std::vector<double> numbers = hdf5::number_attribute(dataset, "_Netcdf4Coordinates");
  const std::vector<hsize_t> limits = limits_of(dataset, variable.extent.size());
  std::vector<Axis>& axes = axes_[variable.name];
  for (std::size_t i = 0; i < limits.size(); ++i) {
    axes.push_back({i == 0 && is_dimension(dataset) ? variable.name : variable.scales[i],
                    i < numbers.size() ? std::optional(numbers[i]) : std::nullopt,
                    variable.extent[i], limits[i] == H5S_UNLIMITED});
  }
}

void NetcdfDimensions::describe(std::span<Variable> variables) {
  // An unlimited dimension is as long as the longest variable along it.
  std::map<std::string, Index> lengths;
  for (auto& [name, axes] : axes_) {
    for (Axis& axis : axes) {
      if (axis.dimension.empty() && axis.number) axis.dimension = by_number_[*axis.number];
      lengths[axis.dimension] = std::max(lengths[axis.dimension], axis.size);
    }
  }
  for (Variable& variable : variables) {
    const std::vector<Axis>& axes = axes_[variable.name];
    for (std::size_t i = 0; i < axes.size(); ++i) {
      if (axes[i].dimension.empty()) continue;
      variable.scales[i] = axes[i].dimension;
      variable.axis_names.resize(axes.size());
      variable.axis_names[i] = fs::path(axes[i].dimension).filename();
      if (axes[i].unlimited) lengthen(variable, i, lengths[axes[i].dimension]);
    }
    // The prefix sets a variable apart from a dimension of the same name.
    constexpr std::string_view prefix = "_nc4_non_coord_";
    const std::size_t start = variable.name.rfind('/') + 1;
    if (variable.name.compare(start, prefix.size(), prefix) == 0)
      variable.name.erase(start, prefix.size());
  }
}

}  // namespace tqdeim::io
