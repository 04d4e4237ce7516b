#pragma once

#include "io/dataset/doubts.hpp"
#include "io/dataset/selection.hpp"
#include "io/formats/data_file.hpp"

/// Which variables of a file are meant.
namespace tqdeim::io {

/// The variable named, or else `preferred`, or else the only one that looks like a tensor and does
/// not just describe others.
const Variable& choose_variable(const DataFile& file, const InputName& name,
                                std::string_view preferred);

struct ChosenVariable {
  std::string name;                    ///< short, and its own among those chosen
  std::vector<const Variable*> parts;  ///< several where a pattern was given, in natural order
  std::string vector{};                ///< of which it is a component
  std::optional<Index> column{};       ///< of each part, where those are (place, component)
};

/// The same for a name such as "u,v,p" or "Function/u/*". One that exists is taken as it is,
/// and a vector gives each of its components.
std::vector<ChosenVariable> choose_variables(const DataFile& file, const InputName& name,
                                             std::string_view preferred);

/// Where a pattern of datasets gave (place, component) arrays, one for each step, makes a variable
/// of each component.
void split_vectors(std::vector<ChosenVariable>& chosen, const InputName& name, Doubts& doubts);

}  // namespace tqdeim::io
