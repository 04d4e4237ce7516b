#include "io/formats/cf_coordinates.hpp"

#include <algorithm>

#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

/// Every rank holds labels whole.
constexpr Index most_entries = 16 * mebibyte;

/// The names in an attribute such as "lat lon" or "area: cell_area".
std::vector<std::string> names_in(const Variable& variable, const char* attribute) {
  std::string text = variable.attribute(attribute);
  std::ranges::replace(text, ',', ' ');
  std::vector<std::string> names;
  for (const std::string& word : split(text, ' ')) {
    if (!word.empty() && !word.ends_with(':')) names.push_back(base_name(word));
  }
  return names;
}

/// Whether `other` stands in the group of `variable`, or in one that encloses it.
bool is_in_reach(const Variable& other, const Variable& variable) {
  return variable.name.starts_with(other.name.substr(0, other.name.rfind('/') + 1));
}

/// Whether `variable` names `other` by a path, from the root or from its own group.
bool is_named_by_path(const Variable& other, const Variable& variable) {
  return std::ranges::any_of(split(variable.attribute("coordinates"), ' '),
                             [&](const std::string& word) {
                               const fs::path group = (fs::path("/") / variable.name).parent_path();
                               return word.find('/') != std::string::npos &&
                                      (group / word).lexically_normal() == "/" + other.name;
                             });
}

/// Nothing if `other` has an axis that `variable` lacks.
std::optional<Extent> shared_axes(const Variable& other, const Variable& variable) {
  // The last axis of characters runs along each text.
  const Index count =
      std::ssize(other.extent) - (other.type == "char" && !other.extent.empty() ? 1 : 0);
  Extent axes;
  for (Index i = 0; i < count; ++i) {
    if (other.axis_names.empty() || other.axis_names[i].empty()) return std::nullopt;
    const auto found = std::ranges::find(variable.axis_names, other.axis_names[i]);
    const Index axis = found - variable.axis_names.begin();
    if (found == variable.axis_names.end() || variable.extent[axis] != other.extent[i] ||
        std::ranges::count(axes, axis) > 0)
      return std::nullopt;
    axes.push_back(axis);
  }
  return axes;
}

bool is_position(const Variable& variable) {
  return is_among(base_name(variable.name), " lat lon latitude longitude x y z ") ||
         is_among(variable.attribute("standard_name"), " latitude longitude ") ||
         !variable.attribute("cf_role").empty();
}

bool is_axis_variable(const Variable& variable) {
  return variable.axis_names == std::vector{base_name(variable.name)};
}

}  // namespace

const Variable* axis_variable(const DataFile& file, const Variable& variable, Index axis) {
  if (variable.axis_names.empty()) return nullptr;
  std::vector<const Variable*> namesakes;
  for (const Variable& other : file.variables) {
    if (other.extent != Extent{variable.extent[axis]} || other.complex) continue;
    if (!variable.scales.empty() && other.name == variable.scales[axis]) return &other;
    if (fs::path(other.name).filename() == variable.axis_names[axis]) namesakes.push_back(&other);
  }
  for (fs::path group = variable.name; group.has_relative_path();) {
    group = group.parent_path();
    for (const Variable* other : namesakes) {
      if (fs::path(other->name).parent_path() == group) return other;
    }
  }
  return namesakes.size() == 1 ? namesakes[0] : nullptr;
}

std::vector<Companion> companions_of(const DataFile& file, const Variable& variable) {
  const std::vector<std::string> named = names_in(variable, "coordinates");
  std::vector<Companion> companions;
  for (const bool text : {true, false}) {
    for (const Variable& other : text ? file.texts : file.variables) {
      const bool listed = std::ranges::count(named, base_name(other.name)) > 0;
      // A position has fewer axes than the field, and a field may well be called z.
      const bool position = is_position(other) && other.extent.size() < variable.extent.size();
      const bool scalar_time = other.extent.empty() && base_name(other.name) == "time";
      if (!(text || listed || position || scalar_time) || other.complex ||
          other.name == variable.name || (!text && is_axis_variable(other)) ||
          !(is_in_reach(other, variable) || (listed && is_named_by_path(other, variable))))
        continue;
      if (const auto axes = shared_axes(other, variable))
        companions.push_back({&other, *axes, text});
    }
  }
  return companions;
}

std::set<std::string> describing_variables(const DataFile& file) {
  std::set<std::string> mentioned;
  for (const Variable& variable : file.variables) {
    for (const char* attribute :
         {"bounds", "climatology", "coordinates", "cell_measures", "ancillary_variables"}) {
      for (const std::string& name : names_in(variable, attribute)) {
        if (name != base_name(variable.name)) mentioned.insert(name);
      }
    }
  }
  std::set<std::string> names;
  for (const Variable& variable : file.variables) {
    const std::string name = base_name(variable.name);
    if (variable.describing || mentioned.contains(name) || is_axis_variable(variable) ||
        name.ends_with("_bnds") || name.ends_with("_bounds") ||
        is_among(name, " lat lon latitude longitude "))
      names.insert(variable.name);
  }
  return names;
}

std::vector<double> numbers_in_box(const DataFile& file, const Variable& variable, const Box& box) {
  const Index count = product(extent_of(box));
  if (count == 0 || count > most_entries || variable.complex) return {};
  std::vector<double> values(count);
  const Variable ready = examined(file, variable);
  file.open(ready)->read(box, values);
  ready.packing.unpack(values);
  return values;
}

const Variable* sea_mask_of(const DataFile& file, const Variable& variable) {
  const std::span<const std::string> axes = variable.axis_names;
  for (const Variable& other : file.variables) {
    if (axes.size() > 2 && is_among(base_name(other.name), " mask_rho mask_u mask_v mask_psi ") &&
        std::ranges::equal(other.axis_names, axes.last(2)) && shared_axes(other, variable))
      return &other;
  }
  return nullptr;
}

std::vector<std::string> all_texts(const DataFile& file, const Variable& variable) {
  const Index count = product(variable.extent);
  if (count == 0 || count > most_entries) return {};
  std::vector<std::string> texts = file.read_texts(variable);
  for (std::string& text : texts) text = std::string(trim(text.substr(0, text.find('\0'))));
  return texts;
}

}  // namespace tqdeim::io
