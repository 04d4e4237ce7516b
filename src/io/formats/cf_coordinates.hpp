#pragma once

#include <set>

#include "io/formats/data_file.hpp"

/// Which variables of a file say where and when the values of another are, by the CF conventions.
/// Axes are counted in storage order. Nothing here is collective.
namespace tqdeim::io {

/// The numbers along an axis: its scale, or else the variable of its name in the nearest enclosing
/// group that has one, or alone in the file. Null if there is none.
const Variable* axis_variable(const DataFile& file, const Variable& variable, Index axis);

/// A variable that labels some axes of another.
struct Companion {
  const Variable* variable = nullptr;
  Extent axes;  ///< those of the other that its own axes are; none for a scalar
  bool text = false;
};

/// Those that `variable` names as its coordinates, any latitude, longitude or station number on its
/// axes, and any texts on them. The axis variables are not among them.
std::vector<Companion> companions_of(const DataFile& file, const Variable& variable);

/// The names of the variables that only describe others: coordinates, bounds, cell measures and
/// quality flags.
std::set<std::string> describing_variables(const DataFile& file);

/// The mask of ROMS on its last two axes, which is 0 where it holds a constant for land; or null.
const Variable* sea_mask_of(const DataFile& file, const Variable& variable);

/// Values of a variable, unpacked. Empty if there are more than labels are meant to have.
std::vector<double> numbers_in_box(const DataFile& file, const Variable& variable, const Box& box);
inline std::vector<double> all_numbers(const DataFile& file, const Variable& variable) {
  return numbers_in_box(file, variable, whole_box(variable.extent));
}
std::vector<std::string> all_texts(const DataFile& file, const Variable& variable);

/// The base_name of a `name` of `variable` or of its vector. Meshes have no groups, so dp/dx stays
/// whole.
inline std::string short_name(const Variable& variable, const std::string& name) {
  return !variable.snapshots          ? base_name(name)
         : name.starts_with("cells/") ? name.substr(name.find('/') + 1)
                                      : name;
}

}  // namespace tqdeim::io
