#include <cmath>

#include "core/calendar.hpp"
#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "io/dataset/file_source.hpp"
#include "io/results/sensor_table.hpp"
#include "io/results/series_layout.hpp"
#include "io/results/series_tables.hpp"
#include "io/results/xdmf_writer.hpp"
#include "method/apply/assessed.hpp"
#include "method/basis/plan.hpp"
#include "parallel/machine.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim::io {
namespace {

/// Deals rows out to the array of their variable.
class VariableSink final : public RowSink {
 public:
  /// Each array has `space_axes` axes of space. One array alone has the variables as another axis
  /// before those. The arrays of a `horizon` after 0 have the leads as such an axis.
  VariableSink(OutputFile& file, std::vector<std::string> arrays, Index space_axes,
               const ModelSummary& model, Index horizon = 0)
      : file_(file),
        arrays_(std::move(arrays)),
        space_axes_(space_axes + (horizon > 0 ? 1 : 0)),
        variables_(model.variables),
        places_(count_places(model)),
        first_(std::max<Index>(horizon - 1, 0) * places_) {}

  void write(Range rows, std::span<const double> values) override {
    if (variables_ == 1) {
      file_.put_rows(arrays_[0], space_axes_, {first_ + rows.begin, first_ + rows.end},
                     values.data());
      return;
    }
    const bool stacked = arrays_.size() == 1;
    std::vector<double> together;
    for (Index variable = 0; variable < variables_; ++variable) {
      const Range places = places_among(rows, variable, variables_);
      together.clear();
      for (Index place = places.begin; place < places.end; ++place)
        append(together, row_in(rows, values, place * variables_ + variable));
      const Index shift = stacked ? variable * places_ : first_;
      file_.put_rows(arrays_[stacked ? 0 : variable], space_axes_ + (stacked ? 1 : 0),
                     {places.begin + shift, places.end + shift}, together.data());
    }
  }

 private:
  OutputFile& file_;
  std::vector<std::string> arrays_;
  Index space_axes_;
  Index variables_;
  Index places_;
  Index first_;
};

void check_dates(const Readings& readings, Index samples, Index times) {
  if (!readings.plain_times.empty() && std::ssize(readings.plain_times) != samples * times)
    refuse_readings("readings", "their times do not fit them",
                    "give one for each (sample, time), or none");
  if (readings.dates.empty() ||
      (std::ssize(readings.dates) == samples * times && readings.calendar != Calendar::none &&
       std::ranges::all_of(readings.dates, is_datable)))
    return;
  refuse_readings("readings", "their dates do not fit them",
                  "give a calendar and a date for each (sample, time), or none");
}

/// As NetCDF-4, or as a `bare` array. Collective.
void write_field_arrays(const Model& model, Assessed& assessed, const Readings& dated,
                        const Output& output, bool bare, const Resources& resources) {
  const Communicator& comm = model.data().comm();
  const ModelSummary& summary = model.summary();
  const Index axes = std::ssize(model.labels().grid);
  OutputFile file(comm, output);
  const bool has_errors = comm.any(!model.expected_error().empty()) && !bare;
  SeriesLayout layout("field", summary, model.labels(), dated, assessed.shape());
  layout.use_grid();
  std::vector<std::vector<std::string>> layers(assessed.layers());
  std::vector<std::string> errors;
  for (Index variable = 0; variable < summary.variables; ++variable) {
    layers[0].push_back(layout.add_series(variable));
    if (has_errors) errors.push_back(layout.add_map(variable, "expected_error"));
  }
  // They come last, so that they take no name from a variable.
  for (Index i = 0; i < (assessed.layers() - 1) * summary.variables; ++i)
    layers[1 + i % 2].push_back(layout.add_layer(i / 2, 1 + i % 2, false));
  const Index horizons = bare ? 1 : count_horizons(summary);
  std::vector<std::vector<std::string>> forecasts(assessed.layers());
  for (Index i = 0; horizons > 1 && i < assessed.layers() * summary.variables; ++i) {
    const Index layer = i / summary.variables;
    forecasts[layer].push_back(layout.add_layer(i % summary.variables, layer, true));
  }
  if (has_trust(model))
    layout.add_course({.name = "misfit", .long_name = "how unlike the training the readings are"},
                      assessed.found.misfit.data());
  for (const auto& [what, values] : courses_of(model.labels(), assessed.found))
    layout.add_course(what, values.data());
  if (bare) {
    Extent extent = grid_extent(model.labels().grid);
    if (summary.variables > 1) extent.insert(extent.begin(), summary.variables);
    layout.contents = bare_array(extent, assessed.shape(), nullptr);
    layers[0] = {"array"};
  }
  file.write(layout.contents, [&] {
    std::deque<VariableSink> sinks;
    std::vector<RowSink*> each;
    for (Index horizon = 0; horizon < horizons; ++horizon) {
      for (const std::vector<std::string>& arrays : horizon == 0 ? layers : forecasts)
        each.push_back(&sinks.emplace_back(file, arrays, axes, summary, horizon));
    }
    assessed.stream(each, resources);
    comm.agree([&] {
      if (has_errors && !model.own_rows().empty())
        VariableSink(file, errors, axes, summary).write(model.own_rows(), model.expected_error());
    });
  });
}

Assessment write_labelled_field(const Model& model, ReadingsView values, const Readings& dated,
                                const Output& output, const TrustOptions& options,
                                const Resources& resources) {
  const Communicator& comm = model.data().comm();
  const auto ends_in = [&](std::string_view suffix) {
    return comm.any(comm.is_root() && has_suffix(output.path, suffix));
  };
  const Shape shape = shape_of_fields(model.data(), values);
  const bool bare = ends_in(" .npy ");
  comm.agree([&] {
    check_dates(dated, shape.samples, shape.times);
    if (bare && options.interval > 0)
      refuse(option("interval"), "a .npy file holds only the field",
             "end the name in .h5, .nc, .csv or .xdmf");
  });
  Assessed assessed(model.data(), std::move(values), options, resources, dated.dates,
                    dated.calendar);
  assessed.estimate(resources, options.strict);
  if (!bare) assessed.check_reach(options.strict);
  if (bare && (model.summary().estimates > 0 || !model.summary().ahead.empty())) {
    assessed.found.warnings.emplace_back(fmt::format(
        "a .npy file holds only the field; for the {}, end the name in .h5, .nc or .csv",
        model.summary().ahead.empty() ? "estimates" : "forecasts"));
    comm.agree([&] { refuse_if_strict(options.strict, assessed.found.warnings); });
  }
  if (ends_in(" .xdmf ")) {
    write_xdmf_field(model, assessed, dated, output, resources);
  } else if (ends_in(" .csv ")) {
    write_field_table(model, assessed, dated, output, resources);
  } else {
    write_field_arrays(model, assessed, dated, output, bare, resources);
  }
  return std::move(assessed.found);
}

void write_series_of_readings(const ReadingTarget& model, const Readings& readings, Shape shape,
                              OutputFile& file) {
  const ModelSummary& summary = model.summary;
  const Index width = std::ssize(readings.values) / model.channels();
  const Index sensors = std::ssize(summary.sensors);
  const Index each = std::ssize(summary.observed);
  check_dates(readings, shape.samples, shape.times);
  if (has_suffix(file.path(), " .csv ")) {
    if (summary.shape.complex)
      refuse(file.path().string(), "a table cannot hold complex readings",
             "end the name in .h5 or .npy");
    file.write_text([&] { return readings_csv(model, readings, shape.samples); });
    return;
  }
  if (has_suffix(file.path(), " .npy ")) {
    file.write(bare_array({model.channels()}, shape, readings.values.data()));
    return;
  }
  SeriesLayout layout("readings", summary, model.labels, readings, shape);
  layout.use_sensors();
  std::vector<double> by_variable(each > 1 ? readings.values.size() : 0);
  for (Index i = 0; each > 1 && i < sensors * each; ++i)
    std::copy_n(&readings.values[i * width], width,
                &by_variable[(i % each * sensors + i / each) * width]);
  for (Index j = 0; j < each; ++j)
    layout.add_series(summary.observed[j],
                      each > 1 ? &by_variable[j * sensors * width] : readings.values.data());
  for (Index i = 0; i < summary.known; ++i)
    layout.add_course(model.labels.known[i].what, &readings.values[(sensors * each + i) * width]);
  file.write(layout.contents);
}

}  // namespace
}  // namespace tqdeim::io

namespace tqdeim {

Readings readings_of(const Model& model, RowSource& fields) {
  Readings readings = times_of(fields);
  readings.values = sample(model, fields);
  readings.warnings = compare_labels(labels_of(fields), model.labels(), fields.name(), "the model");
  return readings;
}

Readings times_of(const RowSource& data) {
  const Shape shape = data.shape();
  const Labels& labels = labels_of(data);
  Readings readings{.times = shape.times};
  if (const auto* files = dynamic_cast<const io::FileSource*>(&data))
    readings.origins = files->step_origins();
  if (labels.times.empty()) return readings;
  readings.calendar = labels.clock.calendar;
  readings.time_units = labels.clock.units;
  readings.zoned = labels.clock.zoned.value_or(false);
  std::vector<double>& times =
      readings.calendar == Calendar::none ? readings.plain_times : readings.dates;
  for (Index i = 0; i < shape.samples * shape.times; ++i)
    times.push_back(labels.times[i % std::ssize(labels.times)]);
  return readings;
}

std::vector<Index> write_field(const Model& model, std::span<const double> readings,
                               const Output& output, const Resources& resources) {
  return io::write_labelled_field(model, {model.summary(), readings}, {}, output, {}, resources)
      .failed;
}

std::vector<Index> write_field(const Model& model, const Readings& readings, const Output& output,
                               const Resources& resources) {
  return write_field(model, readings, output, {}, resources).failed;
}

Assessment write_field(const Model& model, const Readings& readings, const Output& output,
                       const TrustOptions& options, const Resources& resources) {
  return io::write_labelled_field(model, {model, readings}, readings, output, options, resources);
}

void write_readings(const Model& model, RowSource& fields, const Output& output) {
  io::OutputFile file(model.data().comm(), output);
  const Readings readings = readings_of(model, fields);
  io::write_series_of_readings({model.summary(), model.labels(), readings.times}, readings,
                               fields.shape(), file);
}

void write_readings_within(const Model& model, RowSource& fields, const Output& output,
                           const Resources& resources) {
  const Communicator& comm = model.data().comm();
  const Index budget = resolve(comm, resources).memory;
  // Text takes three times the room of the numbers.
  const double copies = io::has_suffix(output.path, " .csv ") ? 8 : 3;
  const double values =
      to_double(count_channels(model.summary())) * to_double(fields.shape().doubles_per_row());
  comm.agree([&] { require_memory(fields.name(), copies * values * real_bytes, budget); });
  fields.limit_cache(std::min(budget / 4, 64 * mebibyte));
  write_readings(model, fields, output);
}

void write_sensors(const Model& model, const Output& output) {
  model.data().comm().on_root([&] {
    io::PendingFile file(output.path, output.inputs);
    file.write(io::sensors_csv(model.sensors(), model.labels()));
    file.commit();
  });
}

void check_output(const Output& output) { const io::PendingFile trial(output.path, output.inputs); }

std::vector<Message> suffix_warnings(const std::filesystem::path& path, Content content) {
  constexpr std::string_view others =
      " .csv .tsv .txt .npy .npz .mat .json .xlsx .xls .parquet .pkl .zarr .grib .grb .tif .tiff "
      ".png .vtk .vtu .vti .pvd .xdmf .xmf ";
  const std::string honoured = content == Content::field      ? " .csv .npy .xdmf "
                               : content == Content::readings ? " .csv .npy "
                                                              : "";
  if (!io::has_suffix(path, others) || io::has_suffix(path, honoured)) return {};
  std::vector<std::string> choices = split(".h5 .nc " + honoured, ' ');
  std::erase(choices, "");
  return {fmt::format("{}: it is written as HDF5, whatever its name says; end the name in {}",
                      path.string(), either(choices))};
}

}  // namespace tqdeim
