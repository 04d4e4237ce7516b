#include "io/dataset/input_axes.hpp"

#include <algorithm>

#include "core/dates.hpp"
#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/formats/cf_coordinates.hpp"

namespace tqdeim::io {
namespace {

/// What a file says of one axis.
struct AxisEvidence {
  std::string name;
  Index size = 0;
  /// By a name so clear that it is a reason to refuse the default.
  std::optional<Role> sure;
  /// By that, a vaguer name or attributes. These count only where they settle all axes.
  std::optional<Role> likely;
};

/// By the last of its words that says anything, as in num_nodes, time_step or nlat.
std::optional<Role> role_by_vaguer_name(std::string name) {
  std::ranges::replace_if(
      name, [](unsigned char letter) { return std::isalpha(letter) == 0; }, ' ');
  std::optional<Role> role;
  for (const std::string& word : split(lower_case(name), ' ')) {
    const auto is = [&](std::string_view words) {
      const auto or_plural = [&](std::string_view one) {
        return is_among(one, words) ||
               (one.ends_with('s') && is_among(one.substr(0, one.size() - 1), words));
      };
      return !word.empty() && (or_plural(word) || (word[0] == 'n' && or_plural(word.substr(1))));
    };
    if (is(" t time date datetime timestamp step tstep timestep frame snapshot lead leadtime "))
      role = Role::time;
    if (is(" sample member run simulation realization trial ens ensemble ")) role = Role::sample;
    if (is(" x y z i j row col column lat lon latitude longitude lev level depth site station "
           "location point pt gauge sensor place probe layer lay vertex vertices node nod cell "
           "elem "
           "element face edge pixel eta xi rho "))
      role = Role::space;
  }
  return role;
}

bool is_horizontal(const Variable& coordinate) {
  const std::string units = coordinate.attribute("units");
  return is_among(base_name(coordinate.name), " lat lon latitude longitude ") ||
         is_among(coordinate.attribute("standard_name"), " latitude longitude ") ||
         (!units.empty() &&
          (same_units(units, "degrees_north") || same_units(units, "degrees_east")));
}

std::optional<Role> role_by_attributes(const Variable& coordinate) {
  const std::string axis = coordinate.attribute("axis");
  const std::string standard = coordinate.attribute("standard_name");
  if (is_among(axis, " t ") || standard == "time" ||
      parse_time_units(coordinate.attribute("units")))
    return Role::time;
  if (is_among(axis, " e ") || standard == "realization") return Role::sample;
  if (is_among(axis, " x y z ") || is_horizontal(coordinate) ||
      !coordinate.attribute("positive").empty() ||
      coordinate.attribute("cf_role") == "timeseries_id" || standard.starts_with("projection_") ||
      is_among(standard, " grid_latitude grid_longitude depth height altitude air_pressure "))
    return Role::space;
  return std::nullopt;
}

std::vector<AxisEvidence> evidence_of(const DataFile& file, const Variable& variable) {
  std::vector<AxisEvidence> axes;
  const std::vector<Companion> companions = companions_of(file, variable);
  for (Index shown = 0; shown < std::ssize(variable.axis_names); ++shown) {
    const Index axis = variable.stored_axis(shown);
    const std::string& name = variable.axis_names[axis];
    std::optional<Role> role = role_by_name(name);
    const Variable* coordinate = axis_variable(file, variable, axis);
    if (!role && coordinate != nullptr) role = role_by_attributes(*coordinate);
    // A drifting buoy has a latitude for each time, so an auxiliary time goes first.
    for (const Role wanted : {Role::time, Role::space}) {
      for (const Companion& other : companions) {
        const bool along = wanted == Role::time ? other.axes == Extent{axis}
                                                : std::ranges::count(other.axes, axis) > 0;
        if (!role && along && role_by_attributes(*other.variable) == wanted) role = wanted;
      }
    }
    axes.push_back(
        {name, variable.extent[axis], role_by_name(name), role ? role : role_by_vaguer_name(name)});
  }
  return axes;
}

/// Empty if the evidence leaves a doubt. Only a piece of a record may lack an axis of time.
std::vector<Role> settled_roles(std::span<const AxisEvidence> axes, Join join) {
  const auto count = [&](std::optional<Role> role, Index least_size) {
    return std::ranges::count_if(axes, [&](const AxisEvidence& axis) {
      return axis.likely == role && axis.size >= least_size;
    });
  };
  const Index unknown = count(std::nullopt, 2);
  const bool timeless = count(Role::time, 0) == 0;
  if (unknown > (count(Role::space, 2) == 0 && !timeless ? 1 : 0) || count(Role::time, 2) > 1 ||
      (timeless && join != Join::time))
    return {};
  std::vector<Role> roles;
  for (const AxisEvidence& axis : axes) {
    const bool idle = axis.likely == Role::time && axis.size == 1 && count(Role::time, 2) == 1;
    roles.push_back(idle ? Role::sample : axis.likely.value_or(Role::space));
  }
  return std::ranges::count(roles, Role::space) > 0 ? roles : std::vector<Role>();
}

/// The likeliest readings of axes whose roles are open.
Message choices_for(std::span<const AxisEvidence> axes) {
  Extent open;
  for (Index axis = 0; axis < std::ssize(axes); ++axis) {
    if (axes[axis].likely.value_or(Role::time) == Role::time) open.push_back(axis);
  }
  // Time is the last of those that are called so, as in (init, step), or else of all.
  Index time = open.empty() ? -1 : open.back();
  for (const Index axis : open) time = axes[axis].sure ? axis : time;
  const bool placed = std::ranges::count(axes, Role::space, &AxisEvidence::likely) > 0;
  std::vector<std::string> texts;
  for (const auto& [timed, others] : {std::pair{time, placed ? Role::sample : Role::space},
                                      {open.empty() ? -1 : open[0], Role::space}}) {
    std::vector<Role> roles;
    for (const AxisEvidence& axis : axes) roles.push_back(axis.likely.value_or(Role::time));
    for (const Index axis : open) roles[axis] = axis == timed ? Role::time : others;
    if (std::ranges::count(texts, axes_text(roles)) == 0) texts.push_back(axes_text(roles));
  }
  Message remedy = "use " + option("axes", texts[0]);
  if (texts.size() > 1) remedy = remedy + " or " + option("axes", texts[1]);
  if (open.empty())
    return remedy + ", or " + option("join", "time") + " if each input is one time step";
  return texts.back().find("sample") != std::string::npos
             ? remedy
             : remedy + "; " + option("period", "K") + " cuts time into samples of K steps";
}

}  // namespace

std::optional<Role> role_by_name(const std::string& name) {
  if (is_among(name, " t time times valid_time ocean_time time_counter xtime step timestep frame "))
    return Role::time;
  if (is_among(name,
               " sample samples run member ensemble ens realization number trial case parameter "))
    return Role::sample;
  if (is_among(name,
               " x y z lat lon latitude longitude rlat rlon lev level plev depth height altitude "
               "station node nodes cell cells ncells space place sensor south_north west_east "
               "bottom_top "))
    return Role::space;
  return std::nullopt;
}

std::vector<Role> choose_roles(const DataFile& file, const Variable& variable,
                               const std::string& subject, const Inputs& inputs, Doubts& doubts) {
  const Index count = std::ssize(variable.extent);
  const std::string shape = extent_text(variable.shown_extent());
  if (!inputs.axes.empty()) {
    std::vector<Role> roles = parse_axes(inputs.axes);
    if (std::ssize(roles) != count) {
      refuse(subject,
             "it is " + shape + ", and " + option("axes") + " names " +
                 counted(std::ssize(roles), "role"),
             "give one role for each axis");
    }
    return roles;
  }
  if (count == 1 && (inputs.join == Join::time || variable.snapshots)) return {Role::space};
  if (!variable.geometries.empty()) return {Role::time, Role::space};
  if (count < 2) {
    refuse(subject, fmt::format("it is {}, with fewer than two axes", shape),
           "store (space, sample, time), or pass " + option("join", "time") +
               " if each input is one time step");
  }
  const std::vector<AxisEvidence> axes = evidence_of(file, variable);
  std::vector<Role> usual(count, Role::space);
  usual[count - 1] = Role::time;
  if (count > 2) usual[count - 2] = Role::sample;
  std::vector<std::string> names;
  bool refuted = false;
  bool doubted = false;
  for (Index axis = 0; axis < std::ssize(axes); ++axis) {
    names.push_back(axes[axis].name);
    refuted = refuted || axes[axis].sure.value_or(usual[axis]) != usual[axis];
    // The samples of (station, day, hour) have dates too.
    const Role likely = axes[axis].likely.value_or(usual[axis]);
    doubted = doubted ||
              (likely != usual[axis] && !(likely == Role::time && usual[axis] == Role::sample));
  }
  if (!refuted && !doubted) return usual;
  if (std::vector<Role> roles = settled_roles(axes, inputs.join); !roles.empty()) return roles;
  const std::string cause = fmt::format("its axes are ({}), which the default {} does not fit",
                                        join(names), axes_text(usual));
  if (refuted) refuse(subject, cause, choices_for(axes));
  doubts.add("axes", subject + ": " + cause + ", though it is taken; " + choices_for(axes));
  return usual;
}

}  // namespace tqdeim::io
