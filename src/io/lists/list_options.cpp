// The options of a fit whose values name lists.

#include "core/lists.hpp"
#include "io/dataset/selection.hpp"
#include "io/lists/amount_lists.hpp"
#include "io/lists/place_lists.hpp"
#include "io/tables/table_files.hpp"
#include "method/options/option_table.hpp"
#include "tqdeim/io/dataset.hpp"

namespace tqdeim {

FitOptions read_fit_options(const Choices& choices, const Labels& labels,
                            std::vector<Message>& warnings, const MemoryInputs& memory) {
  auto options = parse_fit_options(choices);
  for_each_option(options, [&]<class T>(const Option& row, T& list) {
    for (const auto& [name, file] : choices) {
      if (name != row.name) continue;
      if constexpr (std::is_same_v<T, std::vector<Index>>)
        list = io::read_place_list(file, memory, name == "forbid", labels, warnings);
      if constexpr (std::is_same_v<T, std::vector<double>>)
        list = io::read_amounts(file, memory, name == "cost" ? name : "weight", labels, warnings);
    }
  });
  return options;
}

std::vector<std::filesystem::path> files_named(Inputs inputs, const Choices& choices) {
  for (const auto& [name, value] : choices) {
    const Option* row = option_named(name);
    if (row != nullptr && row->kind() == Option::Kind::list && !value.empty() &&
        !io::is_area(name, value))
      inputs.names.push_back(value);
  }
  std::vector<std::filesystem::path> files;
  if (!inputs.coordinates.empty())
    files = io::files_behind(inputs.coordinates, nullptr, inputs.memory);
  for (const std::string& name :
       inputs.names.empty() ? inputs.names : io::expand_patterns(inputs)) {
    const std::filesystem::path path = io::InputName::of(name, inputs.memory).file;
    append(files,
           io::files_behind(path, io::try_data_file(path, inputs.memory).get(), inputs.memory));
  }
  return files;
}

}  // namespace tqdeim
