#include "io/dataset/input_axes.hpp"

#include <algorithm>

#include "core/failure.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

std::string listing(const std::vector<const Variable*>& variables) {
  constexpr std::size_t most = 20;
  std::vector<std::string> items;
  for (const Variable* variable : std::span(variables).first(std::min(most, variables.size()))) {
    items.push_back(fmt::format("{} ({})", variable->name, extent_text(variable->shown_extent())));
  }
  return join(items) + (variables.size() > most ? " and more" : "");
}

/// Tensors rank above matrices, and those above vectors, which in MATLAB have two axes, and the
/// bounds of NetCDF coordinates.
int standing(const Variable& variable) {
  const bool slim = std::ranges::count(variable.extent, 1) > 0 ||
                    variable.name.ends_with("_bnds") || variable.name.ends_with("_bounds");
  if (variable.extent.size() == 2) return slim ? 1 : 2;
  return variable.extent.size() > 2 ? 3 : static_cast<int>(variable.extent.size());
}

std::optional<Role> role_by_name(const std::string& name) {
  const auto is_among = [word = " " + lower_case(name) + " "](std::string_view words) {
    return words.find(word) != std::string_view::npos;
  };
  if (is_among(" t time times valid_time ocean_time time_counter xtime step timestep frame "))
    return Role::time;
  if (is_among(" sample samples run member ensemble ens realization number trial case parameter "))
    return Role::sample;
  if (is_among(" x y z lat lon latitude longitude rlat rlon lev level plev depth height altitude "
               "station node "
               "nodes cell cells ncells space place sensor south_north west_east bottom_top ")) {
    return Role::space;
  }
  return std::nullopt;
}

}  // namespace

const Variable& choose_variable(const DataFile& file, const InputName& name,
                                std::string_view preferred) {
  std::string_view wanted = name.variable.empty() ? preferred : name.variable;
  if (wanted.starts_with('/')) wanted.remove_prefix(1);
  std::vector<const Variable*> candidates;
  int best = 1;
  for (const Variable& variable : file.variables) {
    if (!wanted.empty() && variable.name == wanted) return variable;
    candidates.push_back(&variable);
    best = std::max(best, standing(variable));
  }
  const std::string subject = name.file.string();
  if (!name.variable.empty() && !candidates.empty()) {
    refuse(subject, fmt::format("it has no numeric variable '{}'", name.variable),
           "it holds " + listing(candidates));
  }
  std::erase_if(candidates, [&](const Variable* variable) { return standing(*variable) < best; });
  if (candidates.empty())
    refuse(subject, "it holds no array of numbers", "save the field as a plain numeric array");
  if (candidates.size() > 1) {
    refuse(subject, "it holds several variables: " + listing(candidates),
           fmt::format("name one, as in {}:{}", subject, candidates[0]->name));
  }
  return *candidates[0];
}

std::vector<Role> choose_roles(const Variable& variable, std::string_view subject,
                               std::string_view axes) {
  const Index count = std::ssize(variable.extent);
  const std::string shape = extent_text(variable.shown_extent());
  if (!axes.empty()) {
    std::vector<Role> roles = parse_axes(axes);
    if (std::ssize(roles) != count) {
      refuse(subject,
             "it is " + shape + ", and " + option("axes") + " names " +
                 counted(std::ssize(roles), "role"),
             "give one role for each axis");
    }
    return roles;
  }
  if (count < 2)
    refuse(subject, fmt::format("it is {}, with fewer than two axes", shape),
           "store (space, sample, time)");
  std::vector<Role> roles(count, Role::space);
  roles[count - 1] = Role::time;
  if (count > 2) roles[count - 2] = Role::sample;

  std::vector<std::string> names;
  std::vector<Role> named;
  std::vector<Index> unknown;
  bool contradicted = false;
  for (Index axis = 0; axis < std::ssize(variable.axis_names); ++axis) {
    names.push_back(variable.axis_names[variable.stored_axis(axis)]);
    const auto role = role_by_name(names.back());
    contradicted = contradicted || (role && role != roles[axis]);
    named.push_back(role.value_or(Role::space));
    if (!role) unknown.push_back(axis);
  }
  if (!contradicted) return roles;
  if (std::ranges::count(named, Role::time) == 0 && !unknown.empty()) {
    // As (year, month, lat, lon).
    for (const Index axis : unknown)
      named[axis] = axis == unknown.back() ? Role::time : Role::sample;
  }
  const bool one_sample =
      std::ranges::count(named, Role::sample) == 0 && std::ranges::count(named, Role::time) > 0;
  refuse(
      subject,
      fmt::format("its axes are ({}), which the default {} does not fit", join(names),
                  axes_text(roles)),
      "use " + option("axes", axes_text(named)) +
          (one_sample ? ", with " + option("period", "K") + " to cut time into samples of K steps"
                      : Message()));
}

}  // namespace tqdeim::io
