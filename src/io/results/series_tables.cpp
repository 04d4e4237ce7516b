#include "io/results/series_tables.hpp"

#include <cmath>
#include <deque>

#include "core/calendar.hpp"
#include "core/places.hpp"
#include "core/sizes.hpp"
#include "io/formats/data_file.hpp"
#include "io/storage/output_file.hpp"
#include "io/text/text_file.hpp"
#include "parallel/machine.hpp"

namespace tqdeim::io {
namespace {

/// For step `step` of all samples. `plain` has the times of one sample or of all, or none.
std::string time_cell(const Readings& readings, const Labels& model, std::span<const double> plain,
                      Index step, Index times) {
  // Dates without a zone would be read back as those of the model's own.
  const bool zoned =
      readings.zoned || !model.reading.timezone.empty() || model.clock.zoned.value_or(false);
  if (!readings.dates.empty())
    return full_date_text(readings.dates[step], readings.calendar) + (zoned ? "+00:00" : "");
  return plain.empty() ? std::to_string(step % times)
                       : fmt::format("{}", plain[step % std::ssize(plain)]);
}

void append_value(std::string& text, double value) {
  text += ',';
  if (!std::isnan(value)) fmt::format_to(std::back_inserter(text), "{}", value);
}

/// Puts its rows into the one array of a file, from row `first` of that on.
class ArraySink final : public RowSink {
 public:
  ArraySink(OutputFile& file, Index first) : file_(file), first_(first) {}
  void write(Range rows, std::span<const double> values) override {
    file_.put_rows("array", 1, {first_ + rows.begin, first_ + rows.end}, values.data());
  }

 private:
  OutputFile& file_;
  Index first_;
};

void write_headings(const Record& record, TextWriter& writer) {
  const RowNames names(record.labels, record.shape.space / count_variables(record.labels));
  for (const std::string& layer : record.layers) {
    for (Index row = 0; row < record.shape.space; ++row)
      writer.add("," + csv_text((layer.empty() ? "" : layer + "_") + names.of(row)));
  }
  for (const Course& each : record.courses) writer.add("," + csv_text(each.what.name));
}

/// `numbers` is a .npy file of (row, step), of which `room` values are turned over at a time.
void write_text(const Record& record, const fs::path& numbers, Index room, PendingFile& file) {
  const auto stored = open_npy(numbers);
  const auto array = stored->open(stored->variables[0]);
  const Index rows = stored->variables[0].extent[0];
  const Index steps = stored->variables[0].extent[1];
  const Index times = record.shape.times;
  const Readings& dated = record.dated;
  const std::span<const double> plain =
      dated.plain_times.empty() ? times_of_length(record.labels, times) : dated.plain_times;
  const std::span<const double> own = dated.dates.empty() ? plain : dated.dates;
  const bool numbered =
      steps > times && (std::ssize(own) < steps ||
                        std::ranges::adjacent_find(own, std::greater_equal()) != own.end());
  TextWriter writer(file);
  writer.add(numbered ? "sample,time" : "time");
  write_headings(record, writer);
  std::vector<double> values;
  for_each_piece({0, steps}, std::max<Index>(room / rows, 1), [&](Range some) {
    values.resize(rows * some.size());
    array->read({{0, rows}, some}, values);
    for (Index step = some.begin; step < some.end; ++step) {
      std::string text = (numbered ? fmt::format("\n{},", step / times) : "\n") +
                         time_cell(dated, record.labels, plain, step, times);
      for (Index row = 0; row < rows; ++row)
        append_value(text, values[row * some.size() + step - some.begin]);
      for (const Course& each : record.courses) append_value(text, each.values[step]);
      writer.add(text);
    }
  });
  writer.add("\n");
  writer.finish();
  file.commit();
}

}  // namespace

std::string readings_csv(const ReadingTarget& model, const Readings& readings, Index samples) {
  std::string text = "sample,time";
  for (const std::string& heading : channel_headings(model)) text += "," + csv_text(heading);
  const Index steps = samples * model.times();
  // Where the times are just the model's, their count says the same.
  const std::span<const double> known = times_of_length(model.labels, model.times());
  bool usual = !known.empty();
  for (Index step = 0; usual && step < std::ssize(readings.plain_times); ++step)
    usual = readings.plain_times[step] == known[step % std::ssize(known)];
  for (Index step = 0; step < steps; ++step) {
    text += fmt::format(
        "\n{},{}", step / model.times(),
        time_cell(readings, model.labels, usual ? std::span<const double>() : readings.plain_times,
                  step, model.times()));
    for (Index channel = 0; channel < model.channels(); ++channel)
      append_value(text, readings.values[channel * steps + step]);
  }
  return text + "\n";
}

void write_record(const Communicator& comm, const Record& record, const Output& output,
                  const Resources& resources,
                  const std::function<void(std::span<RowSink* const>)>& form) {
  const Shape shape = record.shape;
  comm.agree([&] {
    if (shape.complex)
      refuse(output.path.string(), "a table cannot hold a complex field",
             "end the name in .h5 or .npy");
  });
  const Index room = std::min(resolve(comm, resources).memory / 8, 256 * mebibyte) / real_bytes;
  // Ranks form whole rows, and a table has all places of a step together. This file is never put in
  // its place.
  OutputFile numbers(comm, output);
  numbers.write_ahead(
      {.datasets = {{"array",
                     OutputArray::Type::real,
                     {std::ssize(record.layers) * shape.space, shape.samples * shape.times}}},
       .as_npy = true},
      [&] {
        std::deque<ArraySink> sinks;
        std::vector<RowSink*> each;
        for (Index layer = 0; layer < std::ssize(record.layers); ++layer)
          each.push_back(&sinks.emplace_back(numbers, layer * shape.space));
        form(each);
      });
  comm.on_root([&] {
    PendingFile file(output.path, output.inputs);
    write_text(record, numbers.pending().path(), room, file);
  });
}

void write_field_table(const Model& model, Assessed& assessed, const Readings& dated,
                       const Output& output, const Resources& resources) {
  Record record{model.labels(), dated, assessed.shape(),
                layer_names(model.summary(), assessed.layers() > 1),
                courses_of(model.labels(), assessed.found)};
  record.shape.space = count_field_rows(model.summary());
  // Without an interval the table has no misfit, so that it can be read as fields again.
  if (assessed.layers() > 1) record.courses.push_back({{"misfit"}, assessed.found.misfit});
  write_record(model.data().comm(), record, output, resources,
               [&](std::span<RowSink* const> sinks) { assessed.stream(sinks, resources); });
}

}  // namespace tqdeim::io
