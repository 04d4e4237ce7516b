#include "io/results/model_header.hpp"

#include <algorithm>
#include <set>

#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "io/results/json.hpp"
#include "io/text/nesting.hpp"
#include "method/apply/model_data.hpp"
#include "method/options/method_table.hpp"

namespace tqdeim::io {
namespace {

using hdf5::Id;

std::string text_of(hid_t file, const char* name) {
  const auto texts = hdf5::text_attribute(file, name);
  return texts.empty() ? "" : texts[0];
}

/// Formats 1 and 2 tell their estimator only by the settings that the summary has.
Json form_of_older(const Json& summary) {
  const auto has = [&](const char* key) { return !summary.value(key, Json()).is_null(); };
  const auto form = [&](const char* kind, const char* key) {
    return Json{
        {"kind", kind}, {"modes", summary.at("modes")}, {"settings", summary.value(key, Json())}};
  };
  if (has("window_share")) {
    Json parts{form("t-wiener", "wiener"), form("window", "window")};
    parts[0]["share"] = 1 - summary.at("window_share").get<double>();
    parts[1]["share"] = summary.at("window_share");
    return {{"kind", "blend"}, {"parts", parts}};
  }
  if (has("window")) return form("window", "window");
  if (has("coupled")) return form("t-coupled", "coupled");
  if (has("wiener")) return form("t-wiener", "wiener");
  const bool unfolded = summary.at("method") == "qdeim" || summary.at("method") == "deim";
  return form(unfolded ? "interpolation" : "t-interpolation", "");
}

void parse_summary(const fs::path& path, hid_t file, ModelHeader& header) {
  check_nesting(path.string(), header.text);
  const ModelSummary& summary = header.summary;
  const Shape& shape = summary.shape;
  try {
    const Json json = Json::parse(header.text);
    header.summary = summary_in(json);
    if (summary.variables < 1) refuse("variables", "its shape makes no sense", "");
    header.estimator =
        estimator_of(json.contains("form") ? json.at("form") : form_of_older(json), summary);
    show_estimator(*header.estimator, header.summary);
    if (!summary.ahead.empty()) {
      header.forecasts = std::make_shared<Forecasts>(Forecasts::of(json.at("forecasts"), summary));
      show_forecasts(*header.forecasts, header.summary);
    }
    if (json.contains("trust"))
      header.trust = std::make_shared<TrustData>(TrustData::of(json.at("trust"), summary));
    header.labels = stored_labels(json, shape.times, [&](const std::string& name, Index count) {
      return hdf5::has_link(file, name) ? read_list<double>(path, file, name, count)
                                        : std::vector<double>();
    });
    for (const Json& each : json.value("scales", Json::array()))
      header.scales.push_back({each.at("scale").get<double>(), each.at("offset").get<double>()});
    header.series_scales = json.value("series_scales", std::vector<double>());
    header.mesh = stored_mesh(json);
    header.history_samples = json.value("history_samples", Index{0});
    if (shape.times > 0 && shape.times <= 2 * gibibyte)
      check_labels("", header.labels, {count_field_rows(summary), 1, shape.times});
  } catch (const hdf5::Failure&) {
    throw;
  } catch (const Error& error) {
    if (error.code() != Error::Code::bad_input && error.code() != Error::Code::bad_option) throw;
    refuse_inconsistent(path, error.cause().text());
  } catch (const std::exception&) {
    refuse_inconsistent(path, "its summary cannot be read");
  }
  const std::vector<Index>& observed = summary.observed;
  if (header.labels.grid.empty() || shape.times < 1 || shape.times > 2 * gibibyte ||
      summary.masked_places < 0 || summary.modes < 1 ||
      summary.variables != count_variables(header.labels) || header.history_samples < 0 ||
      std::ssize(header.scales) != (summary.variables > 1 ? summary.variables : 0) ||
      observed.empty() || std::ranges::min(observed) < 0 ||
      std::ranges::max(observed) >= summary.variables) {
    refuse_inconsistent(path, "its shape makes no sense");
  }
  const auto is_one_each = [](const std::vector<double>& list, Index count) {
    return list.empty() || std::ssize(list) == count;
  };
  if (summary.sites != count_sites(header.labels) ||
      summary.known != std::ssize(header.labels.known) ||
      summary.estimates != std::ssize(header.labels.estimates) ||
      std::ssize(header.series_scales) != count_series(header.labels) * summary.variables ||
      !is_one_each(summary.estimate_errors, summary.estimates) ||
      !is_one_each(summary.forecast_errors, std::ssize(summary.ahead)) ||
      !is_one_each(summary.noise_levels, summary.variables))
    refuse_inconsistent(path, "its sites, known inputs or estimates make no sense");
  if (const auto& mesh = header.mesh;
      mesh && (std::min(mesh->points, mesh->cell_entries) < 0 ||
               std::max(mesh->points, mesh->cell_entries) > Index{1} << 48U))
    refuse_inconsistent(path, "its mesh makes no sense");
  const std::set<Index> places(summary.sensors.begin(), summary.sensors.end());
  if (places.empty() || places.size() != summary.sensors.size() || *places.begin() < 0 ||
      *places.rbegin() >= (summary.sites > 0 ? summary.sites : count_places(summary))) {
    refuse_inconsistent(path, "its sensors are not different places of the field");
  }
}

}  // namespace

void refuse_inconsistent(const fs::path& path, std::string_view cause) {
  throw Error(Error::Code::damaged_file, path.string(),
              fmt::format("the model is inconsistent: {}", cause), "fit or copy it again");
}

Id open_checked(const fs::path& path, hid_t file, const std::string& name, const Extent& expected) {
  if (!hdf5::has_link(file, name)) refuse_inconsistent(path, fmt::format("/{} is missing", name));
  Id dataset(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
  const Extent extent = hdf5::dataset_extent(dataset);
  if (extent != expected || product(extent) > InputFile(path).size() * 1024) {
    refuse_inconsistent(
        path, fmt::format("/{} is {}, which does not fit the rest", name, extent_text(extent)));
  }
  return dataset;
}

bool is_model_file(const fs::path& path) {
  if (InputFile(path).peek(0, 4) != "\x89HDF") return false;
  bool model = false;
  hdf5::reading(path,
                [&] { model = text_of(hdf5::open_to_read(path), "format") == "tqdeim model"; });
  return model;
}

ModelHeader read_model_header(const fs::path& path) {
  if (!is_model_file(path)) {
    refuse(path.string(),
           InputFile(path).size() == 0 ? "it is empty, and so no model" : "it is no tqdeim model",
           "name the file that `tqdeim fit` wrote");
  }
  ModelHeader header;
  hdf5::reading(path, [&] {
    const Id file = hdf5::open_to_read(path);
    const std::vector<double> version = hdf5::number_attribute(file, "format_version");
    if (version.size() != 1 || !(version[0] >= 1))
      refuse_inconsistent(path, "it has no format_version");
    if (version[0] > format_version) {
      refuse(path.string(),
             fmt::format("the model has format version {}, newer than the {} of this tqdeim",
                         version[0], format_version),
             "upgrade tqdeim");
    }
    header.version = static_cast<Index>(version[0]);
    header.text = text_of(file, "summary");
    header.created_by = text_of(file, "created_by");
    header.command = text_of(file, "command");
    parse_summary(path, file, header);
    if (read_list<Index>(path, file, "sensors", std::ssize(header.summary.sensors)) !=
        header.summary.sensors) {
      refuse_inconsistent(path, "/sensors is damaged or was changed");
    }
  });
  return header;
}

}  // namespace tqdeim::io
