#include "tqdeim/io/dataset.hpp"

#include "core/failure.hpp"
#include "io/dataset/file_source.hpp"
#include "io/dataset/readings_file.hpp"
#include "io/storage/copies.hpp"
#include "method/estimators/model_data.hpp"
#include "method/option_table.hpp"
#include "parallel/machine.hpp"

namespace tqdeim {

std::unique_ptr<Dataset> open_dataset(MPI_Comm comm, const Inputs& inputs,
                                      std::optional<Index> own_places) {
  const Communicator ranks(comm);
  require_same_options(ranks, inputs);
  std::unique_ptr<io::FileSource> source;
  ranks.agree([&] { source = std::make_unique<io::FileSource>(inputs); });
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
