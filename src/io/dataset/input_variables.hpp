#pragma once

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
};

/// The same for a name such as "u,v,p" or "Function/u/*". One that exists is taken as it is.
std::vector<ChosenVariable> choose_variables(const DataFile& file, const InputName& name,
                                             std::string_view preferred);

}  // namespace tqdeim::io
