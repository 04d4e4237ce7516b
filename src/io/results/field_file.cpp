#include "io/results/field_file.hpp"

#include "method/estimators/model_data.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim::io {
namespace {

using Type = Dataset::Type;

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

/// A dataset of `extent`, followed by the samples and times of the readings.
Dataset series(std::string name, Extent extent, std::vector<std::string> axes,
               const ModelSummary& model, std::span<const double> readings) {
  const Shape shape = model.shape;
  extent.insert(
      extent.end(),
      {std::ssize(readings) / std::ssize(model.sensors) / shape.doubles_per_tube(), shape.times});
  axes.insert(axes.end(), {"sample", "time"});
  return {std::move(name), shape.complex ? Type::complex : Type::real, extent, axes};
}

Dataset sensors_of(const ModelSummary& model) {
  return {"sensors", Type::index, {std::ssize(model.sensors)}, {}, model.sensors.data()};
}

}  // namespace

void write_readings(const ModelSummary& model, std::span<const double> readings, OutputFile& file) {
  Dataset values = series("readings", {std::ssize(model.sensors)}, {"sensor"}, model, readings);
  values.values = readings.data();
  file.write({"readings", {sensors_of(model), values}});
}

std::vector<Index> write_field(const Model& model, const Grid& grid,
                               std::span<const double> readings, OutputFile& file,
                               const Resources& resources) {
  const Communicator& comm = model.data().lift.layout().comm();
  Contents contents{"field", {sensors_of(model.summary())}};
  const std::vector<std::string> axes = contents.add_grid(grid);
  contents.datasets.push_back(series("field", grid_extent(grid), axes, model.summary(), readings));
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

}  // namespace tqdeim::io
