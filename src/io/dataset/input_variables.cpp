#include "io/dataset/input_variables.hpp"

#include <fnmatch.h>

#include <algorithm>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/formats/cf_coordinates.hpp"
#include "io/formats/foreign_formats.hpp"
#include "io/formats/vectors.hpp"
#include "io/meshes/reader_xdmf.hpp"

namespace tqdeim::io {
namespace {

std::string listing(const std::vector<const Variable*>& variables) {
  std::vector<std::string> items;
  for (const Variable* variable : variables) {
    items.push_back(fmt::format("{} ({})", variable->name, extent_text(variable->shown_extent())));
  }
  return first_few(items, 20);
}

/// Tensors rank above matrices, and those above vectors, which in MATLAB have two axes.
int standing(const Variable* variable) {
  if (variable->snapshots) return variable->extent.size() > 1 ? 2 : 1;
  if (variable->extent.size() == 2) return std::ranges::count(variable->extent, 1) > 0 ? 1 : 2;
  return variable->extent.size() > 2 ? 3 : static_cast<int>(variable->extent.size());
}

const Variable* find_variable(const DataFile& file, std::string_view name) {
  if (name.starts_with('/')) name.remove_prefix(1);
  auto found = std::ranges::find(file.variables, name, &Variable::name);
  if (found == file.variables.end()) {
    found = std::ranges::find_if(file.variables, [&](const Variable& each) {
      return std::ranges::count(each.other_names, name) > 0;
    });
  }
  return name.empty() || found == file.variables.end() ? nullptr : &*found;
}

std::vector<ChosenVariable> components_of(const DataFile& file, std::string_view vector) {
  std::vector<ChosenVariable> components;
  for (const Variable& each : file.variables) {
    if (!vector.empty() && each.vector == vector)
      components.push_back({short_name(each, each.name), {&each}, short_name(each, each.vector)});
  }
  std::ranges::sort(components, naturally_before, &ChosenVariable::name);
  return components;
}

/// The points or cells of a mesh look like a field of a few steps, and are often the only arrays
/// with two axes in their file.
void refuse_if_of_a_mesh(const DataFile& file, const Variable& variable, const fs::path& path) {
  if (variable.name.starts_with("VTKHDF/")) refuse_for_paraview(path, "VTKHDF");
  if (variable.name.ends_with("/ data")) refuse_for_paraview(path, "CGNS");
  if (file.format != "HDF5" || variable.extent.size() != 2) return;
  const auto is_step = [&](const Variable& other) {
    return other.extent == Extent{variable.extent[0]} ||
           other.extent == Extent{variable.extent[0], 1};
  };
  const auto xdmf = xdmf_with_mesh_in(path, variable.name);
  const bool so_called =
      is_among(base_name(variable.name), " geometry topology vertices cells coordinates points ");
  if (!xdmf && (variable.extent[1] > (so_called ? 27 : 3) ||
                std::ranges::count_if(file.variables, is_step) < (so_called ? 1 : 4)))
    return;
  refuse(path.string(), fmt::format("'{}' in it is part of a mesh, and no field", variable.name),
         (xdmf ? fmt::format("name {}", xdmf->string()) : "name its XDMF file") +
             fmt::format(", or the datasets of the steps, as in '{}:u/*' with ", path.string()) +
             option("join", "time"));
}

/// Nothing if `pattern` is none, or matches nothing. It is named after its last fixed part.
ChosenVariable matching(const DataFile& file, const std::string& pattern) {
  const std::size_t wild = pattern.find_first_of("*?[");
  if (wild == std::string::npos) return {};
  std::string fixed = pattern.substr(0, wild);
  fixed.erase(fixed.find_last_not_of("/_-. ") + 1);
  const std::string last = base_name(pattern);
  ChosenVariable chosen{last.find_first_of("*?[") == std::string::npos ? last : base_name(fixed),
                        {}};
  const std::set<std::string> describing = describing_variables(file);
  for (const Variable& variable : file.variables) {
    if (!describing.contains(variable.name) && fnmatch(&pattern[pattern.starts_with('/') ? 1 : 0],
                                                       variable.name.c_str(), FNM_PATHNAME) == 0)
      chosen.parts.push_back(&variable);
  }
  if (!std::ranges::all_of(chosen.parts, &Variable::alias))
    std::erase_if(chosen.parts, std::mem_fn(&Variable::alias));
  std::ranges::sort(chosen.parts, naturally_before, &Variable::name);
  return chosen;
}

}  // namespace

const Variable& choose_variable(const DataFile& file, const InputName& name,
                                std::string_view preferred) {
  if (const Variable* found =
          find_variable(file, name.variable.empty() ? preferred : name.variable))
    return *found;
  std::vector<const Variable*> candidates;
  for (const Variable& variable : file.variables) candidates.push_back(&variable);
  const std::string subject = name.file.string();
  if (!name.variable.empty() && !candidates.empty()) {
    refuse(subject, fmt::format("it has no numeric variable '{}'", name.variable),
           "it holds " + listing(candidates));
  }
  std::erase_if(candidates, [](const Variable* variable) { return standing(variable) == 0; });
  if (candidates.empty())
    refuse(subject, "it holds no array of numbers", "save the field as a plain numeric array");
  const std::set<std::string> describing = describing_variables(file);
  const auto describes = [&](const Variable* variable) {
    return describing.contains(variable->name);
  };
  if (!std::ranges::all_of(candidates, describes)) std::erase_if(candidates, describes);
  const int best = standing(std::ranges::max(candidates, {}, standing));
  std::erase_if(candidates, [&](const Variable* variable) { return standing(variable) < best; });
  if (!std::ranges::all_of(candidates, &Variable::alias))
    std::erase_if(candidates, std::mem_fn(&Variable::alias));
  for (const Variable* candidate :
       std::span(candidates).first(std::min<std::size_t>(candidates.size(), 4)))
    refuse_if_of_a_mesh(file, *candidate, name.file);
  const auto with_the_first = [&](const Variable* other) {
    return other == candidates[0] ||
           (!other->vector.empty() && other->vector == candidates[0]->vector);
  };
  if (!std::ranges::all_of(candidates, with_the_first)) {
    const bool alike =
        candidates[0]->extent == candidates[1]->extent && (best > 1 || candidates[0]->snapshots);
    refuse(subject, "it holds several variables: " + listing(candidates),
           fmt::format("name one, as in {}:{}", subject, candidates[0]->name) +
               (alike ? fmt::format(", or several, as in {}:{},{}", subject, candidates[0]->name,
                                    candidates[1]->name)
                      : ""));
  }
  return *candidates[0];
}

std::vector<ChosenVariable> choose_variables(const DataFile& file, const InputName& name,
                                             std::string_view preferred) {
  const std::string_view wanted = name.variable.empty() ? preferred : name.variable;
  std::vector<std::string> words = split(wanted, ',');
  const auto exists = [&](std::string_view word) {
    return find_variable(file, word) != nullptr || !components_of(file, word).empty();
  };
  if (exists(wanted)) {
    words = {std::string(wanted)};
  } else if (name.variable.empty() && !std::ranges::all_of(words, exists)) {
    const Variable& only = choose_variable(file, name, {});
    words = {only.vector.empty() ? only.name : only.vector};
  } else if (std::ranges::count(words, "") > 0) {
    refuse(name.text(), "a variable has no name", "write them as FILE:u,v,p");
  }
  std::vector<ChosenVariable> chosen;
  for (const std::string& word : words) {
    std::vector<ChosenVariable> some{exists(word) ? ChosenVariable() : matching(file, word)};
    if (exists(word) && find_variable(file, word) == nullptr) {
      some = components_of(file, word);
    } else if (some[0].parts.empty()) {
      const InputName single{name.file, word};
      const Variable& variable = choose_variable(file, single, {});
      some = {{short_name(variable, variable.name),
               {&variable},
               short_name(variable, variable.vector)}};
    }
    for (ChosenVariable& one : some) {
      if (std::ranges::count(chosen, one.parts, &ChosenVariable::parts) > 0)
        refuse(name.text(), fmt::format("it names '{}' twice", word), "leave one out");
      while (std::ranges::count(chosen, one.name, &ChosenVariable::name) > 0) one.name += "_";
      chosen.push_back(std::move(one));
    }
  }
  // Components that are named one by one make a vector too, if they are several and in order.
  for (const ChosenVariable& one : std::vector(chosen)) {
    std::vector<std::string> names;
    for (const ChosenVariable& other : chosen) {
      if (other.vector == one.vector) names.push_back(other.name);
    }
    if (names.size() > 1 && std::ranges::is_sorted(names, naturally_before)) continue;
    for (ChosenVariable& other : chosen)
      other.vector = other.vector == one.vector ? "" : other.vector;
  }
  return chosen;
}

void split_vectors(std::vector<ChosenVariable>& chosen, const InputName& name, Doubts& doubts) {
  for (const ChosenVariable& one : std::exchange(chosen, {})) {
    const Variable& first = *one.parts[0];
    const auto is_alike = [&](const Variable* part) {
      return part->extent == first.extent && part->reopen && part->axis_names.empty() &&
             !part->reversed;
    };
    const bool of_fenics =
        first.name.starts_with("Function/") || first.name.starts_with("VisualisationVector/");
    const Index count = first.extent.size() == 2 ? first.extent[1] : 1;
    if (one.parts.size() < 2 || count < 2 || count > (of_fenics ? 9 : 3) ||
        !std::ranges::all_of(one.parts, is_alike)) {
      chosen.push_back(one);
      continue;
    }
    if (!of_fenics) {
      doubts.add("vector", fmt::format("{}: each dataset is taken as one step of a vector with {} "
                                       "components; if those are steps, pass ",
                                       name.text(), count) +
                               option("axes", "space,time"));
    }
    for (Index column = 0; column < count; ++column)
      chosen.push_back({component_name(one.name, column, count), one.parts, one.name, column});
  }
}

}  // namespace tqdeim::io
