#include "problems/generate.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/random.hpp"
#include "core/sizes.hpp"
#include "core/stopwatch.hpp"
#include "core/text.hpp"
#include "io/results/json.hpp"
#include "io/results/stored_labels.hpp"
#include "linalg/dense.hpp"
#include "method/basis/plan.hpp"
#include "parallel/machine.hpp"
#include "tqdeim/problems/generate.hpp"

namespace tqdeim::problems {
namespace {

io::Contents contents_of(const SampleSet& data) {
  using Type = io::OutputArray::Type;
  std::vector<std::string> settings;
  for (const Setting& setting : data.problem.settings.all())
    settings.push_back(fmt::format("{}={}", setting.name, setting.value));
  std::vector<std::string> names;
  for (const auto& parameter : data.design.parameters) names.push_back(parameter.first);

  io::Contents contents{
      "data", {}, {{"problem", data.problem.name}, {"settings", join(settings, " ")}}};
  std::vector<std::string> axes = io::add_grid(data.design.grid, contents);
  axes.insert(axes.end(), {"sample", "time"});
  const Index times = std::ssize(data.design.times);
  contents.datasets.push_back(
      {"coordinates/time", Type::real, {times}, {}, data.design.times.data()});
  for (const auto& [name, samples] : {std::pair<std::string, Range>{"train", {0, data.train}},
                                      {"test", {data.train, data.samples}}}) {
    Extent extent = grid_extent(data.design.grid);
    extent.insert(extent.end(), {samples.size(), times});
    contents.datasets.push_back({name, Type::real, extent, axes});
    contents.datasets.push_back({name + "_parameters",
                                 Type::real,
                                 {samples.size(), std::ssize(names)},
                                 {"sample", "parameter"},
                                 &data.parameters[samples.begin * names.size()],
                                 {{"names", join(names, ",")}}});
  }
  return contents;
}

/// Fills (space, time) with one sample.
void solve_checked(const SampleSet& data, Index sample, std::span<double> field) {
  const std::size_t width = data.design.parameters.size();
  const auto parameters = std::span(data.parameters).subspan(sample * width, width);
  data.problem.solve(data.problem.settings, parameters, field);
  if (linalg::squared_norm(field) < 1e100) return;
  refuse(data.problem.name,
         fmt::format("the solution blows up at {} = {:.4g}", data.design.parameters[0].first,
                     parameters[0]),
         "take shorter steps with the setting substeps");
}

}  // namespace

std::vector<Index> split_order(Index count, Index train, Index seed) {
  std::vector<Index> order = random_order(seed, count);
  std::sort(order.begin(), order.begin() + train);
  std::sort(order.begin() + train, order.end());
  return order;
}

SampleSet::SampleSet(Problem chosen)
    : problem(std::move(chosen)), design(problem.design(problem.settings)) {
  Extent levels;
  for (const auto& parameter : design.parameters) levels.push_back(std::ssize(parameter.second));
  samples = product(levels);
  const Shape shape = train_shape();
  if (samples > mebibyte || shape.space > 256 * mebibyte ||
      to_double(shape.space) * to_double(shape.times) * to_double(samples) > 0x1p55) {
    refuse(problem.name,
           fmt::format("{} samples of {} places are more than memory holds", samples, shape.space),
           "use smaller settings");
  }
  train = problem.settings.count("train");
  if (train == 0)
    train = std::clamp<Index>(std::lround(design.train_share * to_double(samples)), 1, samples - 1);
  if (train >= samples)
    refuse(problem.name,
           fmt::format("train = {} leaves none of the {} samples to test", train, samples),
           "lower it");
  for (const Index sample : split_order(samples, train, problem.settings.count("seed"))) {
    const Extent level = io::unravel(sample, levels);
    for (std::size_t i = 0; i < level.size(); ++i)
      parameters.push_back(design.parameters[i].second[level[i]]);
  }
}

Shape SampleSet::train_shape() const {
  return {product(grid_extent(design.grid)), train, std::ssize(design.times)};
}

Shape SampleSet::test_shape() const {
  return {train_shape().space, samples - train, train_shape().times};
}

void generate(const Communicator& comm, const SampleSet& data, io::OutputFile& file,
              const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const Shape shape = data.train_shape();
  const Index size = shape.space * shape.times;
  const Index budget = resolve(comm, resources).memory;
  const Index solver = shape.space * kibibyte;
  comm.agree([&] {
    require_memory(data.problem.name, to_double(solver + 2 * size * real_bytes), budget);
  });
  // Neighbouring samples are written together, since one alone is many short pieces of the file.
  const Index batch =
      std::clamp<Index>(std::min(budget - solver, 64 * mebibyte) / (size * real_bytes) - 1, 1, 8);
  const Range own = even_share(data.samples, comm.size(), comm.rank());

  const auto write = [&](const std::string& name, Range part) {
    std::vector<double> field(own.empty() ? 0 : size);
    std::vector<double> block;
    for_each_piece(overlap(own, part), batch, [&](Range samples) {
      block.resize(samples.size() * size);
      for (Index sample = samples.begin; sample < samples.end; ++sample) {
        solve_checked(data, sample, field);
        io::copy_strided({shape.space, shape.times}, false, field.data(), {shape.times, 1},
                         &block[(sample - samples.begin) * shape.times],
                         {samples.size() * shape.times, 1});
        if (resources.progress)
          resources.progress("generate", to_double(sample + 1 - own.begin) / to_double(own.size()));
      }
      io::Box box = io::whole_box(grid_extent(data.design.grid));
      box.insert(box.end(),
                 {{samples.begin - part.begin, samples.end - part.begin}, {0, shape.times}});
      file.put(name, box, block.data());
    });
  };
  file.write(contents_of(data), [&] {
    comm.agree([&] {
      write("train", {0, data.train});
      write("test", {data.train, data.samples});
    });
  });
}

Description generate_file(MPI_Comm comm, const std::string& name,
                          std::span<const std::string> assignments, const Output& output,
                          const Resources& resources) {
  const Stopwatch clock;
  Problem problem = problem_named("generate", name);
  for (const std::string& assignment : assignments) {
    const auto [key, text] = split_assignment(assignment);
    const auto value = parse_number(text);
    problem.settings.set("--set", key, value.value_or(NAN));
  }
  const SampleSet data(problem);
  const Communicator ranks(comm);
  io::OutputFile file(ranks, output);
  generate(ranks, data, file, resources);

  const Extent grid = grid_extent(data.design.grid);
  io::Json json{{"out", output.path.string()},
                {"problem", problem.name},
                {"grid", grid},
                {"times", data.train_shape().times},
                {"train", data.train},
                {"test", data.test_shape().samples},
                {"seconds", clock.seconds()}};
  for (const Setting& setting : problem.settings.all())
    json["settings"][setting.name] = setting.value;
  return {labelled_line(
              "wrote", fmt::format("{} in {:.1f} s: {} places, {} training and {} test samples, {}",
                                   output.path.string(), clock.seconds(), extent_text(grid),
                                   data.train, data.test_shape().samples,
                                   counted(data.train_shape().times, "time step"))),
          io::dump(json)};
}

std::string settings_text() {
  std::string text;
  for (const Problem& problem : all_problems()) {
    text += "\n\nSettings of " + problem.name + ":";
    for (const Setting& setting : problem.settings.all()) {
      text += "\n  " +
              std::string(trim(fmt::format(
                  "{:26} {}", fmt::format("{}={}", setting.name, setting.value), setting.meaning)));
    }
  }
  return text;
}

}  // namespace tqdeim::problems
