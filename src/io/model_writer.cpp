#include "core/sizes.hpp"
#include "io/json.hpp"
#include "io/model_file.hpp"
#include "method/model_data.hpp"

namespace tqdeim::io {
namespace {

using Type = Dataset::Type;

class ModelWriter {
 public:
  ModelWriter(const ModelData& model, const Grid& grid, OutputFile& file)
      : model_(model), layout_(model.lift.layout()), file_(file) {
    const Index space = model.summary.shape.space;
    const Index sensors = std::ssize(model.summary.sensors);
    const Index slices = layout_.frequencies().count();
    const Index width = model.lift.cols();
    for (Index place = 0; model.summary.masked_places > 0 && place < space; ++place) {
      if (model.masked.has(place)) masked_.push_back(place);
    }
    std::vector<Dataset>& datasets = contents_.datasets;
    datasets = {{"sensors", Type::index, {sensors}, {}, model.summary.sensors.data()}};
    if (!masked_.empty())
      datasets.push_back({"masked", Type::index, {std::ssize(masked_)}, {}, masked_.data()});
    const std::vector<std::string> names = contents_.add_grid(grid);
    datasets.push_back({"checksum", Type::index, {1}});
    datasets.push_back({"map", Type::complex, {slices, width, sensors}});
    datasets.push_back({"response", Type::complex, {slices, sensors, width}});
    datasets.push_back({"lift", Type::complex, {slices, space, width}});
    if (model.mean) datasets.push_back({"mean", Type::complex, {slices, space, 1}});
    if (layout_.comm().any(!model.expected_error.empty()))
      datasets.push_back({"expected_error", Type::real, {space}});

    Json summary = json_of(model.summary);
    for (std::size_t i = 0; i < grid.size(); ++i)
      summary["grid"].push_back({{"name", names[i]}, {"size", grid[i].size}});
    contents_.attributes.emplace_back("summary", dump(summary, -1));
  }

  void write() {
    file_.write(contents_, [&] {
      layout_.comm().agree([&] { put_own_parts(); });
      const std::uint64_t total = checksum_.total(layout_.comm());
      layout_.comm().on_root([&] { file_.put("checksum", {{0, 1}}, &total); });
    });
  }

 private:
  void put_own_parts() {
    if (layout_.comm().is_root()) {
      checksum_.add(contents_.attributes[0].second);
      for (const Dataset& dataset : contents_.datasets) {
        if (dataset.values != nullptr) checksum_.add(dataset.values, dataset.extent[0], 0);
      }
    }
    const Index space = model_.summary.shape.space;
    for (Index k = 0; k < model_.lift.local_slices(); ++k) {
      put_rows("lift", k, layout_.rows().begin, space, model_.lift.slice(k));
      if (model_.mean) put_rows("mean", k, layout_.rows().begin, space, model_.mean->slice(k));
      if (k % layout_.along().size() != layout_.along().rank()) continue;
      put_rows("map", k, 0, model_.map[k].rows(), model_.map[k]);
      put_rows("response", k, 0, model_.response[k].rows(), model_.response[k]);
    }
    if (model_.expected_error.empty()) return;
    checksum_.add(model_.expected_error.data(), layout_.own_rows().size(),
                  layout_.own_rows().begin);
    file_.put("expected_error", {layout_.own_rows()}, model_.expected_error.data());
  }

  /// Rows from `first` on of local slice `k`, which has `height` rows in all. They go in pieces
  /// that are still in cache from the checksum.
  void put_rows(const std::string& name, Index k, Index first, Index height, ConstView rows) {
    const Index slice = layout_.slices().begin + k;
    for_each_piece({0, rows.rows}, ceil_div(mebibyte / complex_bytes, rows.cols), [&](Range piece) {
      ConstView values = rows.row_block(piece);
      const Matrix packed = values.stride == values.cols ? Matrix() : Matrix(values);
      if (values.stride != values.cols) values = packed;
      checksum_.add(values.data, 2 * values.rows * values.cols,
                    2 * (slice * height + first + piece.begin) * rows.cols);
      file_.put(name,
                {{slice, slice + 1}, {first + piece.begin, first + piece.end}, {0, rows.cols}},
                values.data);
    });
  }

  const ModelData& model_;
  const Layout& layout_;
  OutputFile& file_;
  std::vector<Index> masked_;
  Contents contents_{"model"};
  Checksum checksum_;
};

}  // namespace

void write_model(const Model& model, const Grid& grid, OutputFile& file) {
  ModelWriter(model.data(), grid, file).write();
}

}  // namespace tqdeim::io

void tqdeim::save_model(const Model& model, const std::filesystem::path& path) {
  io::OutputFile file(model.data().lift.layout().comm(), path);
  io::write_model(model, {{model.summary().shape.space}}, file);
}
