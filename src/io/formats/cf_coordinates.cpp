#include "io/formats/cf_coordinates.hpp"

#include <algorithm>
#include <utility>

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

/// The group of a variable and those that enclose it, as "a/b/", "a/" and "".
std::vector<std::string> groups_around(const Variable& variable) {
  std::vector<std::string> groups;
  for (std::size_t end = variable.name.size(); end > 0; --end) {
    if (variable.name[end - 1] == '/') groups.push_back(variable.name.substr(0, end));
  }
  groups.emplace_back();
  return groups;
}

/// The names that `variable` gives as paths, from the root or from its own group.
std::vector<std::string> paths_in_coordinates(const Variable& variable) {
  const fs::path group = (fs::path("/") / variable.name).parent_path();
  std::vector<std::string> paths;
  for (const std::string& word : split(variable.attribute("coordinates"), ' ')) {
    if (word.find('/') != std::string::npos)
      paths.push_back((group / word).lexically_normal().string().substr(1));
  }
  return paths;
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

bool is_axis_variable(const Variable& variable) {
  return variable.axis_names == std::vector{base_name(variable.name)};
}

}  // namespace

const Variable* axis_variable(const DataFile& file, const Variable& variable, Index axis) {
  if (variable.axis_names.empty()) return nullptr;
  const auto fits = [&](const Variable* other) {
    return other->extent == Extent{variable.extent[axis]} && !other->complex;
  };
  std::vector<std::string> names;
  if (!variable.scales.empty()) names.push_back(variable.scales[axis]);
  const std::string& own = variable.axis_names[axis];
  for (const std::string& group : groups_around(variable)) {
    if (own.find('/') == std::string::npos) names.push_back(group + own);
  }
  for (const std::string& name : names) {
    const DataFile::Some& found = file.named(name);
    if (const auto first = std::ranges::find_if(found, fits); first != found.end()) return *first;
  }
  const Variable* only = nullptr;
  for (const Variable* other : file.called(own)) {
    if (base_name(other->name) == own && fits(other) && std::exchange(only, other) != nullptr)
      return nullptr;
  }
  return only;
}

std::vector<Companion> companions_of(const DataFile& file, const Variable& variable) {
  const auto is_text = [&](const Variable* other) {
    return std::less_equal<>()(file.texts.data(), other) &&
           std::less<>()(other, file.texts.data() + file.texts.size());
  };
  // The texts come first, and each kind in the file's order.
  std::set<std::pair<bool, const Variable*>> found;
  const auto take = [&](const Variable* other) { found.emplace(!is_text(other), other); };
  for (const std::string& group : groups_around(variable)) {
    for (const Variable* other : file.labels_in(group)) {
      // A position has fewer axes than the field, and a field may well be called z.
      if (is_text(other) || is_single_time(*other) || other->extent.size() < variable.extent.size())
        take(other);
    }
    for (const std::string& name : names_in(variable, "coordinates"))
      std::ranges::for_each(file.named(group + name), take);
  }
  for (const std::string& path : paths_in_coordinates(variable)) {
    std::ranges::for_each(file.named(path), take);
    for (const Variable* other : file.labels_in(path.substr(0, path.rfind('/') + 1))) {
      if (other->name == path) take(other);
    }
  }
  std::vector<Companion> companions;
  for (const auto& [numbers, other] : found) {
    if (other->complex || other->name == variable.name || (numbers && is_axis_variable(*other)))
      continue;
    if (const auto axes = shared_axes(*other, variable))
      companions.push_back({other, *axes, !numbers});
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
  for (const char* name : {"mask_rho", "mask_u", "mask_v", "mask_psi"}) {
    for (const Variable* other : file.called(name)) {
      if (axes.size() > 2 && std::ranges::equal(other->axis_names, axes.last(2)) &&
          shared_axes(*other, variable))
        return other;
    }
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
