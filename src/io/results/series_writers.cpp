#include "io/results/series_writers.hpp"

#include "method/estimators/readings.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim::io {
namespace {

using Type = OutputArray::Type;

class FieldSink final : public RowSink {
 public:
  FieldSink(OutputFile& file, Index space_axes) : file_(file), space_axes_(space_axes) {}
  void write(Range rows, std::span<const double> values) override {
    file_.put_rows("field", space_axes_, rows, values.data());
  }

 private:
  OutputFile& file_;
  Index space_axes_;
};

/// An array of `extent`, followed by so many samples and the times of `shape`.
OutputArray series(std::string name, Extent extent, std::vector<std::string> axes, Shape shape,
                   Index samples) {
  extent.insert(extent.end(), {samples, shape.times});
  axes.insert(axes.end(), {"sample", "time"});
  return {std::move(name), shape.complex ? Type::complex : Type::real, extent, axes};
}

OutputArray sensors_of(const ModelSummary& model) {
  return {"sensors", Type::index, {std::ssize(model.sensors)}, {}, model.sensors.data()};
}

}  // namespace

void write_readings(const ModelSummary& model, std::span<const double> readings, OutputFile& file) {
  const Index sensors = std::ssize(model.sensors);
  const Index samples = std::ssize(readings) / sensors / model.shape.doubles_per_tube();
  OutputArray values = series("readings", {sensors}, {"sensor"}, model.shape, samples);
  values.values = readings.data();
  file.write({"readings", {sensors_of(model), values}});
}

}  // namespace tqdeim::io

std::vector<tqdeim::Index> tqdeim::write_field(const Model& model, std::span<const double> readings,
                                               const Output& output, const Resources& resources) {
  using namespace io;
  const Communicator& comm = model.data().comm();
  const Grid& grid = model.labels().grid;
  const Index samples = count_samples(model.data(), readings);
  OutputFile file(comm, output);
  Contents contents{"field", {sensors_of(model.summary())}};
  const std::vector<std::string> axes = contents.add_grid(grid);
  contents.datasets.push_back(
      series("field", grid_extent(grid), axes, model.summary().shape, samples));
  const std::vector<double>& expected = model.expected_error();
  if (comm.any(!expected.empty()))
    contents.datasets.push_back({"expected_error", Type::real, grid_extent(grid), axes});

  std::vector<Index> failed;
  file.write(contents, [&] {
    FieldSink sink(file, std::ssize(grid));
    failed = reconstruct(model, readings, sink, resources);
    comm.agree([&] {
      if (!expected.empty())
        file.put_rows("expected_error", std::ssize(grid), model.own_rows(), expected.data());
    });
  });
  return failed;
}
