#include "io/dataset/dataset.hpp"

#include <bit>
#include <numeric>

#include "core/clock.hpp"
#include "core/dates.hpp"
#include "core/failure.hpp"
#include "io/dataset/input_axes.hpp"
#include "io/storage/copies.hpp"
#include "io/storage/kept_file.hpp"
#include "io/tables/table_files.hpp"
#include "method/apply/check_fields.hpp"
#include "method/apply/model_data.hpp"
#include "method/options/option_table.hpp"
#include "parallel/layout.hpp"

namespace tqdeim::io {
namespace {

/// Ranks may name their own copies of the data, as on the disk of each node, but not other data.
void require_same_data(const Communicator& comm, const Inputs& inputs) {
  const auto all_have = [&](const std::string& text) {
    return comm.all_have(std::vector<double>(text.begin(), text.end()));
  };
  if (all_have(join(inputs.names, "\n"))) return;
  std::string content;
  comm.agree([&] {
    for (const std::string& name : expand_patterns(inputs)) {
      const InputName input = InputName::of(name);
      content += input.variable + "\n";
      if (fs::is_directory(input.file)) {
        content += (input.file / "").parent_path().filename();
        continue;
      }
      InputFile file(input.file);
      content += std::to_string(std::hash<std::string>()(excerpts_of(file)));
    }
  });
  if (!all_have(content))
    refuse("input", "the ranks were given different data", "name the whole data on every rank");
}

/// Runs `open` on every rank, and shares the places out.
std::unique_ptr<Dataset> open_shared(const Communicator& comm, const Inputs& inputs,
                                     std::optional<Index> own_places, bool with_mesh,
                                     const std::function<std::unique_ptr<FileSource>()>& open) {
  require_same_options(comm, inputs);
  std::unique_ptr<FileSource> source;
  comm.agree([&] { source = open(); });
  require_same_data(comm, inputs);
  const Shape shape = source->shape();
  const Index variables = count_variables(source->labels());
  if (!comm.all_have(std::array{to_double(shape.space), to_double(shape.samples),
                                to_double(shape.doubles_per_tube()), to_double(variables)})) {
    refuse(source->name(), "its shape differs between the nodes",
           "use a file system that all nodes share, or copy it to each again");
  }
  if (differ_between_nodes(comm, source->files())) {
    source->warn("copies", source->name() +
                               ": the nodes have different files under this name, and each reads "
                               "its rows from its own");
  }
  comm.agree([&] {
    source->check_meshes(comm.rank(), comm.size());
    if (with_mesh && comm.is_root()) source->read_mesh();
  });
  comm.agree([&] { refuse_if_strict(inputs.strict, source->warnings()); });
  const Range places =
      share_out(comm, source->name(), shape.space / variables, own_places).of(comm.rank());
  source->own({places.begin * variables, places.end * variables});
  return source;
}

std::string step_to_resample_to(const Clock& clock) {
  if (!(clock.step > 0) || clock.months > 0)
    refuse(option("resample"), "the model has no time step of one length",
           "give one with " + option("step"));
  const std::string unit = clock.calendar != Calendar::none ? "s"
                           : seconds_in(clock.units) > 0    ? clock.units
                                                            : "";
  return fmt::format("{:.12g}{}", clock.step, unit);
}

/// The inputs as they are given; then with all options of the training data in the place of those
/// that are not given; and then with fewer and fewer of them.
std::vector<Inputs> ways_to_read(Inputs given, const Labels& training) {
  const Inputs& remembered = training.reading;
  given.names = expand_patterns(given);
  if (given.resample && given.step.empty()) given.step = step_to_resample_to(training.clock);
  given = with_remembered(given, training);
  std::vector<Inputs> ways;
  std::array<unsigned, 64> choices{};
  std::iota(choices.begin(), choices.end(), 0);
  // Columns and a step that the training data needed are tried first.
  std::ranges::stable_sort(choices, std::greater(), [](unsigned bits) {
    return std::pair(bits >> 4U, (bits & 15U) == 0 ? 5 : std::popcount(bits & 15U));
  });
  // Where the model has even steps, those that the data skips are gaps, and need no option.
  for (const Gaps gaps : {has_steps(training.clock) ? Gaps::fill : given.gaps, given.gaps}) {
    for (const unsigned bits : choices) {
      Inputs way = given;
      way.gaps = gaps;
      if ((bits & 1U) != 0 && way.period == 0) way.period = remembered.period;
      if ((bits & 2U) != 0 && way.axes.empty()) way.axes = remembered.axes;
      if ((bits & 4U) != 0 && remembered.join == Join::time) way.join = Join::time;
      for (std::string& name : way.names) {
        if ((bits & 8U) != 0 && !remembered.names.empty() &&
            InputName::of(name, way.memory).variable.empty())
          name += ":" + remembered.names[0];
      }
      if ((bits & 16U) != 0 && way.columns.empty()) way.columns = remembered.columns;
      if ((bits & 32U) != 0 && way.step.empty()) way.step = remembered.step;
      if (std::ranges::count(ways, way) == 0) ways.push_back(way);
    }
  }
  return ways;
}

/// As of a run whose first steps were purged. Only a model of runs that all started alike cares.
void warn_of_another_start(FileSource& source, const Model& model) {
  const Clock& own = source.labels().clock;
  const Clock& trained = model.labels().clock;
  const auto& recall = model.summary().recall;
  if (!source.labels().mesh_facts || own.calendar != Calendar::none || !(own.step > 0) ||
      model.labels().times.empty() || model.summary().shape.samples == 1 ||
      (recall && recall->period == 0) || source.labels().reading.period > 0 ||
      std::abs(own.start - trained.start) < own.step / 2)
    return;
  source.warn("start", fmt::format("{}: it starts at {:g}, and the model's samples at {:g}",
                                   source.name(), own.start, trained.start));
}

/// The first way that fits the model, or else the one that comes nearest.
std::unique_ptr<FileSource> open_to_fit(const Inputs& inputs, const ModelSummary& model,
                                        const Labels& labels) {
  std::unique_ptr<FileSource> nearest;
  bool has_axes = false;
  bool as_given = false;
  std::optional<Error> refusal;
  for (const Inputs& way : ways_to_read(inputs, labels)) {
    try {
      auto source = std::make_unique<FileSource>(way);
      source->order_like(labels, "the model");
      const bool same_places = source->shape().space == count_field_rows(model) &&
                               count_variables(source->labels()) == model.variables;
      if (same_places && source->shape().times == model.shape.times &&
          source->labels().lengths.empty())
        return source;
      // A window takes any length, so only the training data's axes can tell samples from times.
      const bool surer = same_places && model.recall && !way.axes.empty() && !has_axes;
      if (!nearest || surer || (same_places && nearest->shape().space != count_field_rows(model))) {
        nearest = std::move(source);
        has_axes = !way.axes.empty();
      }
    } catch (const Error& error) {
      if (error.code() != Error::Code::bad_input && error.code() != Error::Code::bad_option) throw;
      // The samples that are out of range are best counted in the way that has the most options.
      if (!refusal || error.subject() == option("samples") ||
          (way.columns == inputs.columns && way.step == inputs.step &&
           !std::exchange(as_given, true)))
        refusal = error;
    }
  }
  if (nearest && !(refusal && refusal->subject() == option("samples"))) return nearest;
  throw Error(*refusal);
}

}  // namespace

}  // namespace tqdeim::io

namespace tqdeim {

std::unique_ptr<Dataset> open_dataset(MPI_Comm comm, const Inputs& inputs,
                                      std::optional<Index> own_places) {
  return io::open_shared(Communicator(comm), inputs, own_places, true, [&] {
    if (inputs.resample)
      refuse(option("resample"), "there is no model yet whose steps it could take",
             "give the step with " + option("step"));
    return std::make_unique<io::FileSource>(inputs);
  });
}

std::unique_ptr<Dataset> open_to_fill(MPI_Comm comm, Inputs inputs,
                                      std::optional<Index> own_places) {
  if (!inputs.known.empty() || !inputs.estimate.empty())
    refuse(option(inputs.known.empty() ? "estimate" : "known"), "fill does not use it",
           "leave it out");
  const Index period = inputs.period;
  if (inputs.samples.empty()) inputs.period = 0;
  std::unique_ptr<Dataset> data = open_dataset(comm, inputs, own_places);
  dynamic_cast<io::FileSource&>(*data).note_period(period);
  return data;
}

std::unique_ptr<Dataset> open_fields(const Model& model, const Inputs& inputs) {
  const Index own_places = model.own_rows().size() / model.summary().variables;
  return io::open_shared(model.data().comm(), inputs, own_places, false, [&] {
    Inputs plain = inputs;
    plain.known = plain.estimate = "";
    auto source = io::open_to_fit(plain, model.summary(), model.labels());
    const std::vector<Message> doubts =
        compare_labels(source->labels(), model.labels(), source->name(), "the model");
    check_shape(model.summary(), *source);
    io::warn_of_another_start(*source, model);
    source->take_series(io::with_remembered(inputs, model.labels()), &model.labels());
    refuse_if_strict(inputs.strict, doubts);
    return source;
  });
}

std::string axes_of(const MemoryInput& input, const Inputs& inputs) {
  const auto file = io::open_memory(input);
  if (file->variables.empty()) refuse(input.name, "it has no array of numbers", "add one");
  io::Doubts told_later;
  return io::axes_text(io::choose_roles(*file, file->variables[0], input.name, inputs, told_later));
}

bool is_plain_record(const std::string& text) {
  const io::Table table("", [held = io::held_bytes(text)] { return held; });
  if (table.rows == 0) return false;
  const io::Columns columns(table);
  const io::RowClock clock(table, columns);
  return std::ssize(columns.with(io::ColumnRole::value)) == table.columns - 1 &&
         (clock.kind != io::TimeKind::dates || columns.roles[0] == io::ColumnRole::date);
}

}  // namespace tqdeim
