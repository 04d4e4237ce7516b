#include "io/results/xdmf_text.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "core/calendar.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/results/stored_labels.hpp"
#include "method/data/channels.hpp"

namespace tqdeim::io {
namespace {

std::string data_item(const Extent& extent, bool whole, std::string_view format,
                      std::string_view content) {
  return fmt::format(
      R"(<DataItem Dimensions="{}" DataType="{}" Precision="8" Format="{}">{}</DataItem>)",
      join(extent, " "), whole ? "Int" : "Float", format, content);
}

std::string topology_element(std::string_view type, Index count, const Extent& cells,
                             std::string_view item) {
  return fmt::format(
      "<Topology TopologyType=\"{}\" NumberOfElements=\"{}\"{}>{}</Topology>\n", type, count,
      cells.size() > 1 ? fmt::format(" NodesPerElement=\"{}\"", cells[1]) : "", item);
}

std::string attribute_element(const std::string& name, bool vector, bool on_cells,
                              std::string_view item) {
  return fmt::format("<Attribute Name=\"{}\" AttributeType=\"{}\" Center=\"{}\">{}</Attribute>\n",
                     escaped(name), vector ? "Vector" : "Scalar", on_cells ? "Cell" : "Node", item);
}

constexpr std::string_view xdmf_start =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"3.0\">\n<Domain>\n";
constexpr std::string_view xdmf_end = "</Domain>\n</Xdmf>\n";

/// Dates as the seconds since the start of the first day, or else the readings' or the model's
/// times, which go on from sample to sample. A viewer sorts by them, so steps are counted where
/// they do not rise.
std::vector<double> viewer_times(const Labels& labels, const Readings& dated, Index samples,
                                 Index steps) {
  if (!dated.plain_times.empty() && rises_throughout(dated.plain_times)) return dated.plain_times;
  std::vector<double> times = dated.dates;
  for (double& each : times) each -= day * std::floor(dated.dates[0] / day);
  const std::span<const double> own =
      dated.plain_times.empty() ? labels.times : std::span(dated.plain_times).first(steps);
  const Clock& clock = labels.clock;
  const bool even = clock.calendar == Calendar::none && clock.step > 0;
  for (Index i = 0; dated.dates.empty() && i < samples * steps; ++i) {
    if (std::ssize(own) == steps && steps > 1) {
      const double length = (own.back() - own[0]) * to_double(steps) / to_double(steps - 1);
      const Index sample = i / steps;
      times.push_back(own[i % steps] + to_double(sample) * length);
    } else {
      times.push_back(even ? clock.start + to_double(i) * clock.step : to_double(i));
    }
  }
  if (!rises_throughout(times)) std::iota(times.begin(), times.end(), 0.0);
  return times;
}

/// Tensors stay apart, since VTK and XDMF order their components differently.
Index components_from(const Labels& labels, Index variable) {
  if (labels.variables.empty() || labels.variables[variable].vector.empty()) return 1;
  const std::string& vector = labels.variables[variable].vector;
  const Index count = std::ranges::count(labels.variables, vector, &Quantity::vector);
  const auto rest = std::span(labels.variables).subspan(variable);
  const bool together = count <= std::min<Index>(3, std::ssize(rest)) &&
                        std::ranges::count(rest.first(count), vector, &Quantity::vector) == count;
  return together ? count : 1;
}

}  // namespace

std::vector<XdmfField> xdmf_fields(const Labels& labels, bool complex, bool with_errors,
                                   std::span<const std::string> layers, bool solid) {
  std::vector<XdmfField> fields;
  Names names;
  Names datasets({"mesh", "misfit", "estimates"});
  const std::vector<std::string> variables = variable_names(labels);
  for (Index i = 0, components = 1; i < std::ssize(variables); i += components) {
    components = components_from(labels, i);
    std::string name = components > 1 ? labels.variables[i].vector : variables[i];
    const std::string otherwise = variables.size() > 1 ? fmt::format("variable{}", i) : "field";
    if (!is_printable_name(name)) name = otherwise;
    std::optional<Index> absent;
    if (components == 2 && solid) absent = 2;
    if (components == 2 && variables[i + 1].ends_with("_z"))
      absent = variables[i].ends_with("_x") ? 1 : 0;
    const auto add = [&](const std::string& wanted, Index part, bool steady, Index layer = 0) {
      // Readers split the name of a dataset at colons and blanks.
      std::string plain = wanted;
      std::ranges::replace_if(
          plain, [](unsigned char letter) { return std::isalnum(letter) == 0; }, '_');
      fields.push_back({names.take("", wanted), datasets.take("", plain), i, components, part,
                        steady, layer, absent});
    };
    for (Index layer = 0; layer < std::ssize(layers); ++layer) {
      const std::string& end = layers[layer];
      const std::string own = layer == 0             ? name
                              : variables.size() > 1 ? fmt::format("{}_{}", end, name)
                                                     : end;
      add(complex ? own + "_real" : own, 0, false, layer);
      if (complex) add(own + "_imag", 1, false, layer);
    }
    if (with_errors)
      add(variables.size() > 1 ? "expected_error_" + name : "expected_error", 0, true);
  }
  return fields;
}

void write_xdmf_series(const PendingFile& file, const Model& model, const XdmfMesh& mesh,
                       std::span<const XdmfField> fields, const Readings& dated, Shape series,
                       const std::string& values) {
  const auto item = [&](const Extent& extent, bool whole, const std::string& dataset) {
    return data_item(extent, whole, "HDF", escaped(values) + ":/" + dataset);
  };
  // Each step names the mesh itself: with a grid of its own for it, ParaView shows two blocks.
  const std::string shape = topology_element(mesh.topology, mesh.cell_count, mesh.cells,
                                             item(mesh.cells, true, XdmfMesh::cells_name)) +
                            fmt::format("<Geometry GeometryType=\"{}\">{}</Geometry>\n",
                                        mesh.points[1] == 2 ? "XY" : "XYZ",
                                        item(mesh.points, false, XdmfMesh::points_name));
  const Index samples = series.samples;
  const Index steps = series.times;
  const std::vector<double> times = viewer_times(model.labels(), dated, samples, steps);
  TextWriter writer(file);
  writer.add(xdmf_start);
  writer.add("<Grid Name=\"field\" GridType=\"Collection\" CollectionType=\"Temporal\">\n");
  for (Index i = 0; i < samples * steps; ++i) {
    std::string text = fmt::format(
        "<Grid Name=\"sample {} step {}\" GridType=\"Uniform\">\n<Time Value=\"{:.15g}\"/>\n",
        i / steps, i % steps, times[i]);
    if (!dated.dates.empty())
      text += fmt::format("<Information Name=\"date\" Value=\"{}\"/>\n",
                          full_date_text(dated.dates[i], dated.calendar));
    text += shape;
    for (const XdmfField& field : fields) {
      text += attribute_element(
          field.name, field.components > 1, mesh.on_cells,
          item(field.extent(count_places(model.summary())), false, field.dataset_at(i)));
    }
    writer.add(text + "</Grid>\n");
  }
  writer.add("</Grid>\n");
  writer.add(xdmf_end);
  writer.finish();
}

std::string xdmf_sensors_text(std::span<const Position> positions, std::span<const Index> sensors) {
  const Index count = std::ssize(sensors);
  std::string points;
  for (const auto& [x, y, z] : positions) points += fmt::format("\n{} {} {}", x, y, z);
  Extent numbers = indices_below(count);
  const auto list = [&](const Extent& extent, std::span<const Index> entries) {
    return data_item(extent, true, "XML", join(entries, " "));
  };
  return std::string(xdmf_start) + "<Grid Name=\"sensors\" GridType=\"Uniform\">\n" +
         topology_element("Polyvertex", count, {count, 1}, list({count, 1}, numbers)) +
         "<Geometry GeometryType=\"XYZ\">" + data_item({count, 3}, false, "XML", points) +
         "</Geometry>\n" + attribute_element("sensor", false, false, list({count}, numbers)) +
         attribute_element("place", false, false, list({count}, sensors)) + "</Grid>\n" +
         std::string(xdmf_end);
}

}  // namespace tqdeim::io
