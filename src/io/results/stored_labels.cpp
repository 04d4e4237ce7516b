#include "io/results/stored_labels.hpp"

#include <fmt/format.h>

#include "core/calendar.hpp"
#include "core/mesh.hpp"
#include "core/sizes.hpp"
#include "method/options/option_table.hpp"

namespace tqdeim::io {
namespace {

void add_numbers(const std::string& name, const std::vector<double>& numbers, Contents& contents) {
  if (!numbers.empty())
    contents.datasets.push_back(
        {name, OutputArray::Type::real, {std::ssize(numbers)}, {}, numbers.data()});
}

}  // namespace

bool is_printable_name(const std::string& name) {
  return !name.empty() && name.size() < 200 &&
         std::ranges::all_of(
             name, [](unsigned char letter) { return letter >= ' '; }) &&
         Json::parse(Json(name).dump(-1, ' ', false, Json::error_handler_t::ignore)) == name;
}

std::string Names::take(const std::string& wanted, std::string otherwise) {
  const bool sound =
      is_printable_name(wanted) && wanted != "." && wanted.find('/') == std::string::npos;
  if (sound && taken_.insert(wanted).second) return wanted;
  while (!taken_.insert(otherwise).second) otherwise += "_";
  return otherwise;
}

std::string Names::take_for_netcdf(const std::string& wanted, std::string otherwise) {
  const auto first = static_cast<unsigned char>(wanted.empty() ? 0 : wanted[0]);
  const bool sound = (std::isalnum(first) != 0 || first == '_' || first >= 0x80) &&
                     !wanted.ends_with(' ') && wanted.find('\x7f') == std::string::npos;
  return take(sound ? wanted : "", std::move(otherwise));
}

std::vector<std::string> stored_axis_names(const Grid& grid, Names& names) {
  std::vector<std::string> all;
  for (const GridAxis& axis : grid)
    all.push_back(names.take_for_netcdf(axis.name, fmt::format("axis{}", all.size())));
  return all;
}

std::vector<std::string> add_grid(const Grid& grid, Contents& contents) {
  Names names({"sample", "time"});
  std::vector<std::string> axes = stored_axis_names(grid, names);
  for (std::size_t i = 0; i < grid.size(); ++i)
    add_numbers("coordinates/" + axes[i], grid[i].coordinates, contents);
  return axes;
}

void store_labels(const Labels& labels, Contents& contents, Json& summary) {
  const std::vector<std::string> axes = add_grid(labels.grid, contents);
  for (std::size_t i = 0; i < axes.size(); ++i)
    summary["grid"].push_back(
        {{"name", axes[i]}, {"size", labels.grid[i].size}, {"units", labels.grid[i].units}});
  Json& auxiliary = summary["auxiliary"] = Json::array();
  for (const Coordinate& each : labels.auxiliary) {
    add_numbers(fmt::format("auxiliary/{}", auxiliary.size()), each.numbers, contents);
    auxiliary.push_back(
        {{"name", each.name}, {"axes", each.axes}, {"units", each.units}, {"texts", each.texts}});
  }
  for (const Coordinate& each : labels.sites ? labels.sites->auxiliary : std::vector<Coordinate>())
    summary["site_labels"].push_back({{"name", each.name},
                                      {"units", each.units},
                                      {"numbers", each.numbers},
                                      {"texts", each.texts}});
  add_numbers("times", labels.times, contents);
  summary.update(json_of_quantities_and_times(labels));
}

void store_mesh(const Mesh& mesh, Contents& contents, Json& summary) {
  add_numbers("mesh/points", mesh.points, contents);
  if (!mesh.cells.empty())
    contents.datasets.push_back(
        {"mesh/cells", OutputArray::Type::index, {std::ssize(mesh.cells)}, {}, mesh.cells.data()});
  summary["mesh"] = {{"points", count_points(mesh)},
                     {"cell_entries", mesh.cells.size()},
                     {"on_cells", mesh.on_cells},
                     {"plane", mesh.plane}};
}

std::optional<StoredMesh> stored_mesh(const Json& summary) {
  if (!summary.contains("mesh")) return std::nullopt;
  const Json& mesh = summary.at("mesh");
  return StoredMesh{mesh.at("points").get<Index>(), mesh.at("cell_entries").get<Index>(),
                    mesh.at("on_cells").get<bool>(), mesh.at("plane").get<bool>()};
}

Labels stored_labels(const Json& summary, Index times, const ReadNumbers& read) {
  Labels labels;
  for (const Json& axis : summary.at("grid")) {
    const auto size = axis.at("size").get<Index>();
    const auto name = axis.at("name").get<std::string>();
    labels.grid.push_back({size, name, read("coordinates/" + name, size), axis.value("units", "")});
  }
  // Format 1 has only the grid.
  if (!summary.contains("auxiliary")) return labels;
  for (const Json& each : summary.at("auxiliary")) {
    Coordinate coordinate{.name = each.at("name").get<std::string>(),
                          .axes = each.at("axes").get<Extent>(),
                          .texts = each.at("texts").get<std::vector<std::string>>(),
                          .units = each.at("units").get<std::string>()};
    Extent sizes;
    for (const Index axis : coordinate.axes) sizes.push_back(labels.grid.at(axis).size);
    coordinate.numbers = read(fmt::format("auxiliary/{}", labels.auxiliary.size()), product(sizes));
    labels.auxiliary.push_back(std::move(coordinate));
  }
  labels.times = read("times", times);
  for (const Json& each : summary.at("quantities")) {
    labels.variables.push_back(
        {each.at("name").get<std::string>(), each.at("units").get<std::string>(),
         each.at("long_name").get<std::string>(), each.at("standard_name").get<std::string>(),
         each.value("vector", "")});
  }
  const Json& clock = summary.at("clock");
  labels.clock = {calendar_named(clock.at("calendar").get<std::string>()).value(),
                  clock.at("units").get<std::string>(),
                  clock.at("start").get<double>(),
                  clock.at("step").get<double>(),
                  clock.at("months").get<Index>(),
                  clock.at("cycle").get<Index>(),
                  clock.value("offsets", std::vector<double>())};
  const Json& reading = summary.at("reading");
  labels.reading = parse_inputs(
      {{"axes", reading.at("axes")}, {"join", reading.at("join")}, {"gaps", reading.at("gaps")}});
  // Format 2 lacks these.
  if (clock.value("zoned", Json()).is_boolean()) labels.clock.zoned = clock.at("zoned").get<bool>();
  labels.reading.timezone = reading.value("timezone", "");
  labels.reading.columns = reading.value("columns", "");
  labels.reading.missing = reading.value("missing", "");
  labels.reading.step = reading.value("step", "");
  for (const auto& [key, all] :
       {std::pair("known_inputs", &labels.known), {"estimated", &labels.estimates}}) {
    for (const Json& each : summary.value(key, Json::array()))
      all->push_back({{each.at("name").get<std::string>(), each.at("units").get<std::string>()},
                      {},
                      each.at("least").get<double>(),
                      each.at("most").get<double>()});
  }
  if (summary.contains("site_labels")) {
    Labels sites{{{summary.at("sites").get<Index>(), "site"}}};
    for (const Json& each : summary.at("site_labels"))
      sites.auxiliary.push_back({each.at("name").get<std::string>(),
                                 {0},
                                 each.at("numbers").get<std::vector<double>>(),
                                 each.at("texts").get<std::vector<std::string>>(),
                                 each.at("units").get<std::string>()});
    check_labels("", sites, {sites.grid[0].size, 1, 1});
    labels.sites = std::make_shared<const Labels>(std::move(sites));
  }
  reading.at("period").get_to(labels.reading.period);
  reading.at("variables").get_to(labels.reading.names);
  return labels;
}

}  // namespace tqdeim::io
