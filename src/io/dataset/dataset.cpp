#include "tqdeim/io/dataset.hpp"

#include "core/failure.hpp"
#include "io/dataset/file_source.hpp"
#include "io/dataset/readings_file.hpp"
#include "io/storage/copies.hpp"
#include "method/estimators/model_data.hpp"
#include "method/option_table.hpp"
#include "parallel/machine.hpp"

namespace tqdeim {
namespace {

/// Ranks may name their own copies of the data, as on the disk of each node, but not other data.
void require_same_data(const Communicator& comm, const Inputs& inputs) {
  const auto all_have = [&](const std::string& text) {
    return comm.all_have(std::vector<double>(text.begin(), text.end()));
  };
  if (all_have(join(inputs.names, "\n"))) return;
  std::string content;
  comm.agree([&] {
    for (const std::string& name : inputs.names) {
      const io::InputName input = io::InputName::of(name);
      io::InputFile file(input.file);
      content +=
          fmt::format("{} {}\n", input.variable, std::hash<std::string>()(io::excerpts_of(file)));
    }
  });
  if (!all_have(content))
    refuse("input", "the ranks were given different data", "name the whole data on every rank");
}

}  // namespace

std::unique_ptr<Dataset> open_dataset(MPI_Comm comm, const Inputs& inputs,
                                      std::optional<Index> own_places) {
  const Communicator ranks(comm);
  require_same_options(ranks, inputs);
  std::unique_ptr<io::FileSource> source;
  ranks.agree([&] { source = std::make_unique<io::FileSource>(inputs); });
  require_same_data(ranks, inputs);
  const Shape shape = source->shape();
  if (!ranks.all_have(std::array{to_double(shape.space), to_double(shape.samples),
                                 to_double(shape.doubles_per_tube())})) {
    refuse(source->name(), "its shape differs between the nodes",
           "use a file system that all nodes share, or copy it to each again");
  }
  if (io::differ_between_nodes(ranks, source->files())) {
    source->warn("copies", source->name() +
                               ": the nodes have different files under this name, and each reads "
                               "its rows from its own");
  }
  source->own(share_out(ranks, source->name(), shape.space, own_places).of(ranks.rank()));
  return source;
}

Readings read_readings(const Model& model, const Inputs& inputs, const Resources& resources) {
  const Communicator& comm = model.data().comm();
  const Index budget = resolve(comm, resources).memory;
  Readings readings;
  comm.on_root([&] { readings = io::read_readings_file(inputs, model.summary(), budget); });
  comm.broadcast(readings.values);
  readings.warnings.resize(comm.max(std::ssize(readings.warnings)));
  for (Message& warning : readings.warnings) comm.broadcast(warning, 0);
  return readings;
}

}  // namespace tqdeim
