#include "io/lists/list_options.hpp"

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "io/dataset/series_files.hpp"
#include "io/lists/amount_lists.hpp"
#include "io/lists/place_lists.hpp"
#include "io/lists/site_table.hpp"
#include "io/tables/table_files.hpp"
#include "method/options/option_table.hpp"

namespace tqdeim::io {
namespace {

/// Whether the value is "area", "volume" or "patch:NAME", and no file.
bool is_word_for_list(const std::string& name, const std::string& value, const fs::path& folder) {
  return (name == "weights" ? value == "area" || value == "volume"
                            : name != "cost" && value.starts_with("patch:")) &&
         !fs::is_regular_file(folder / value);
}

/// Of "FILE=N,FILE=N". A comma ends an item only after its count.
std::vector<std::pair<std::string, Index>> quota_items(const std::string& value) {
  std::vector<std::pair<std::string, Index>> items;
  std::string item;
  for (const std::string& piece : split(value, ',')) {
    item += (item.empty() ? "" : ",") + piece;
    const std::size_t sign = item.rfind('=');
    const Index most =
        sign == std::string::npos ? -1 : parse_whole(trim(item.substr(sign + 1))).value_or(-1);
    if (most >= 0) items.emplace_back(trim(std::exchange(item, "").substr(0, sign)), most);
  }
  if (!item.empty() || items.empty())
    refuse(option("quota"), fmt::format("'{}' has no count", item), "write it as FILE=3");
  return items;
}

std::vector<Index> places_of_patches(const std::string& name, const std::string& value,
                                     const Labels& labels) {
  std::vector<std::string> names;
  const auto patches =
      labels.mesh_facts ? labels.mesh_facts->patches() : std::map<std::string, Extent>();
  for (const auto& [patch, places] : patches) names.push_back(patch);
  if (names.empty())
    refuse(option(name, value),
           labels.grid[0].name == "site" ? "sites lie on no patch" : "the data has no patches",
           labels.grid[0].name == "site"
               ? "list the sites in a file"
               : "list the places in a file; only OpenFOAM cases and Exodus II files name patches");
  std::vector<Index> places;
  for (const std::string& wanted : split(value.substr(value.find(':') + 1), ',')) {
    if (wanted.find_first_of("*?[") == std::string::npos && !patches.contains(wanted))
      refuse(option(name), fmt::format("the mesh has no patch '{}'", wanted),
             "it has " + first_few(names, 30));
    for (const Index i : picked_by(wanted, names, "the patches"))
      append(places, patches.at(names[i]));
  }
  return distinct(std::move(places));
}

}  // namespace

FitOptions read_lists(const Choices& choices, const fs::path& folder, const Labels& labels,
                      std::vector<Message>& warnings, const MemoryInputs& memory) {
  auto options = parse_fit_options(choices);
  Labels sites;
  if (const std::string file = choice_of(choices, "sites"); !file.empty()) {
    sites = read_sites(folder / file, memory, labels, warnings);
    options.sites = sites.auxiliary;
  }
  const Labels& of_sensors = options.sites.empty() ? labels : sites;
  const auto places_in_list = [&](const std::string& name, const std::string& value) {
    return is_word_for_list(name, value, folder)
               ? places_of_patches(name, value, of_sensors)
               : read_place_list(folder / value, memory, name != "keep", of_sensors, warnings);
  };
  const auto amounts_in_list = [&](const std::string& name, const std::string& value) {
    if (name == "cost") return read_amounts(folder / value, memory, name, of_sensors, warnings);
    if (!is_word_for_list(name, value, folder))
      return read_amounts(folder / value, memory, "weight", labels, warnings);
    return value == "area" ? area_weights(labels) : volume_weights(labels);
  };
  for_each_option(options, [&]<class T>(const Option& row, T& list) {
    for (const auto& [name, value] : choices) {
      if (name != row.name) continue;
      if constexpr (std::is_same_v<T, std::vector<Index>>) {
        list = places_in_list(name, value);
        if (name == "allow" && list.empty())
          refuse(option(name, value), "it lists no place", "add some");
      } else if constexpr (std::is_same_v<T, std::vector<double>>) {
        list = amounts_in_list(name, value);
      } else if constexpr (std::is_same_v<T, std::vector<Quota>>) {
        for (const auto& [file, most] : quota_items(value))
          list.push_back({places_in_list(name, file), most});
      }
    }
  });
  return options;
}

std::vector<std::string> files_of_list(const std::string& name, const std::string& value,
                                       const fs::path& folder) {
  const Option* row = option_named(name);
  if (row == nullptr || row->kind() != Option::Kind::list || value.empty()) return {};
  std::vector<std::string> files;
  for (const auto& [file, most] :
       name == "quota" ? quota_items(value) : std::vector{std::pair(value, Index{0})}) {
    if (!is_word_for_list(name, file, folder)) files.push_back(folder / file);
  }
  return files;
}

}  // namespace tqdeim::io

namespace tqdeim {

FitOptions read_fit_options(const Choices& choices, const Labels& labels,
                            std::vector<Message>& warnings, const MemoryInputs& memory) {
  return io::read_lists(choices, {}, labels, warnings, memory);
}

std::vector<std::filesystem::path> files_named(Inputs inputs, const Choices& choices) {
  for (const auto& [name, value] : choices)
    append(inputs.names, io::files_of_list(name, value, {}));
  std::vector<std::filesystem::path> files;
  for (const std::string& text : {inputs.coordinates, inputs.known, inputs.estimate})
    append(files, io::files_of_series(text, inputs));
  for (const std::string& name :
       inputs.names.empty() ? inputs.names : io::expand_patterns(inputs)) {
    const std::filesystem::path path = io::InputName::of(name, inputs.memory).file;
    append(files,
           io::files_behind(path, io::try_data_file(path, inputs.memory).get(), inputs.memory));
  }
  return files;
}

}  // namespace tqdeim
