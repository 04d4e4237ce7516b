#include "io/dataset/input_variables.hpp"

#include <fnmatch.h>

#include <algorithm>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/formats/cf_coordinates.hpp"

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

/// Tensors rank above matrices, and those above vectors, which in MATLAB have two axes.
int standing(const Variable* variable) {
  if (variable->extent.size() == 2) return std::ranges::count(variable->extent, 1) > 0 ? 1 : 2;
  return variable->extent.size() > 2 ? 3 : static_cast<int>(variable->extent.size());
}

const Variable* find_variable(const DataFile& file, std::string_view name) {
  if (name.starts_with('/')) name.remove_prefix(1);
  const auto found = std::ranges::find(file.variables, name, &Variable::name);
  return name.empty() || found == file.variables.end() ? nullptr : &*found;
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
  if (candidates.size() > 1) {
    const bool alike = candidates[0]->extent == candidates[1]->extent && best > 1;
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
  const auto exists = [&](std::string_view word) { return find_variable(file, word) != nullptr; };
  if (exists(wanted)) {
    words = {std::string(wanted)};
  } else if (name.variable.empty() && !std::ranges::all_of(words, exists)) {
    words = {choose_variable(file, name, {}).name};
  } else if (std::ranges::count(words, "") > 0) {
    refuse(name.text(), "a variable has no name", "write them as FILE:u,v,p");
  }
  std::vector<ChosenVariable> chosen;
  for (const std::string& word : words) {
    ChosenVariable one = exists(word) ? ChosenVariable() : matching(file, word);
    if (one.parts.empty()) one = {base_name(word), {&choose_variable(file, {name.file, word}, {})}};
    for (const ChosenVariable& earlier : chosen) {
      if (earlier.parts == one.parts)
        refuse(name.text(), fmt::format("it names '{}' twice", word), "leave one out");
    }
    while (std::ranges::count(chosen, one.name, &ChosenVariable::name) > 0) one.name += "_";
    chosen.push_back(std::move(one));
  }
  return chosen;
}

}  // namespace tqdeim::io
