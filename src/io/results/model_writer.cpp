#include <set>

#include "core/sizes.hpp"
#include "core/threads.hpp"
#include "io/results/json.hpp"
#include "io/results/model_format.hpp"
#include "method/fit_steps.hpp"
#include "method/options.hpp"

namespace tqdeim::io {
namespace {

using Type = Dataset::Type;

class ModelWriter {
 public:
  explicit ModelWriter(OutputFile& file) : file_(file) {}

  /// Runs `work`, in which the watcher that it gets writes slices of a lift of this extent.
  void write_lift_ahead(const Extent& extent,
                        const std::function<void(const SliceWatcher&)>& work) {
    lift_laid_out_ = true;
    file_.write_ahead({"model", {{"lift", Type::complex, extent}}}, [&] {
      work([&](const Spectrum& lift, Index k) {
        const std::scoped_lock lock(outside_calls());
        put_slice("lift", lift, k);
        written_ahead_.insert(k);
      });
    });
  }

  void write(const ModelData& model, const Grid& grid) {
    std::vector<Index> masked;
    for (Index place = 0; std::ssize(masked) < model.summary.masked_places; ++place) {
      if (model.masked.has(place)) masked.push_back(place);
    }
    const Contents contents = contents_of(model, grid, masked);
    const Communicator& comm = model.lift.layout().comm();
    if (comm.is_root()) {
      checksum_.add(contents.attributes[0].second);
      for (const Dataset& dataset : contents.datasets) {
        if (dataset.values != nullptr) checksum_.add(dataset.values, dataset.extent[0], 0);
      }
    }
    file_.write(contents, [&] {
      comm.agree([&] { put_own_parts(model); });
      const std::uint64_t total = checksum_.total(comm);
      comm.on_root([&] { file_.put("checksum", {{0, 1}}, &total); });
    });
  }

 private:
  [[nodiscard]] Contents contents_of(const ModelData& model, const Grid& grid,
                                     std::span<const Index> masked) const {
    const Layout& layout = model.lift.layout();
    const Index space = model.summary.shape.space;
    const Index sensors = std::ssize(model.summary.sensors);
    const Index slices = layout.frequencies().count();
    const Index width = model.lift.cols();
    Contents contents{"model",
                      {{"sensors", Type::index, {sensors}, {}, model.summary.sensors.data()}}};
    std::vector<Dataset>& datasets = contents.datasets;
    if (!masked.empty())
      datasets.push_back({"masked", Type::index, {std::ssize(masked)}, {}, masked.data()});
    const std::vector<std::string> names = contents.add_grid(grid);
    datasets.push_back({"checksum", Type::index, {1}});
    datasets.push_back({"map", Type::complex, {slices, width, sensors}});
    datasets.push_back({"response", Type::complex, {slices, sensors, width}});
    if (!lift_laid_out_) datasets.push_back({"lift", Type::complex, {slices, space, width}});
    if (model.mean) datasets.push_back({"mean", Type::complex, {slices, space, 1}});
    if (layout.comm().any(!model.expected_error.empty()))
      datasets.push_back({"expected_error", Type::real, {space}});

    Json summary = json_of(model.summary);
    for (std::size_t i = 0; i < grid.size(); ++i)
      summary["grid"].push_back({{"name", names[i]}, {"size", grid[i].size}});
    contents.attributes.emplace_back("summary", dump(summary, -1));
    return contents;
  }

  void put_own_parts(const ModelData& model) {
    const Layout& layout = model.lift.layout();
    for (Index k = 0; k < model.lift.local_slices(); ++k) {
      if (!written_ahead_.contains(k)) put_slice("lift", model.lift, k);
      if (model.mean) put_slice("mean", *model.mean, k);
    }
    const Range turn =
        even_share(model.lift.local_slices(), layout.along().size(), layout.along().rank());
    put_matrices("map", model.map, turn, layout.slices().begin);
    put_matrices("response", model.response, turn, layout.slices().begin);
    if (model.expected_error.empty()) return;
    checksum_.add(model.expected_error.data(), layout.own_rows().size(), layout.own_rows().begin);
    file_.put("expected_error", {layout.own_rows()}, model.expected_error.data());
  }

  /// Some of the small matrices of the local slices, which start at slice `origin`.
  void put_matrices(const std::string& name, std::span<const Matrix> matrices, Range some,
                    Index origin) {
    if (some.empty()) return;
    const ConstView like = matrices[0];
    const Index size = like.rows * like.cols;
    for_each_piece(some, ceil_div(piece_values, size), [&](Range piece) {
      std::vector<Complex> values(piece.size() * size);
      for (Index k = 0; k < piece.size(); ++k)
        std::ranges::copy(matrices[piece.begin + k].values(), &values[k * size]);
      checksum_.add(values.data(), 2 * piece.size() * size, 2 * (origin + piece.begin) * size);
      file_.put(name, {{origin + piece.begin, origin + piece.end}, {0, like.rows}, {0, like.cols}},
                values.data());
    });
  }

  /// This rank's rows of local slice `k`.
  void put_slice(const std::string& name, const Spectrum& spectrum, Index k) {
    const Layout& layout = spectrum.layout();
    const Index slice = layout.slices().begin + k;
    const Index cols = spectrum.cols();
    for_each_piece({0, spectrum.local_rows()}, ceil_div(piece_values, cols), [&](Range piece) {
      ConstView values = spectrum.slice(k).row_block(piece);
      const Matrix packed = values.stride == cols ? Matrix() : Matrix(values);
      if (values.stride != cols) values = packed;
      const Index first = layout.rows().begin + piece.begin;
      checksum_.add(values.data, 2 * values.rows * cols,
                    2 * (slice * layout.owners().total() + first) * cols);
      file_.put(name, {{slice, slice + 1}, {first, first + values.rows}, {0, cols}}, values.data);
    });
  }

  /// A piece is still in cache from the checksum when it is written.
  static constexpr Index piece_values = mebibyte / complex_bytes;

  OutputFile& file_;
  Checksum checksum_;
  bool lift_laid_out_ = false;
  std::set<Index> written_ahead_;
};

}  // namespace

void write_model(const Model& model, const Grid& grid, OutputFile& file) {
  ModelWriter(file).write(model.data(), grid);
}

Model fit_into_file(const Communicator& comm, RowSource& train, const FitOptions& options,
                    const Resources& resources, const Grid& grid, OutputFile& file) {
  ModelWriter writer(file);
  Model model(nullptr);
  const auto fit_it = [&](const SliceWatcher& watcher) {
    model = fit_watched(comm, train, options, resources, watcher);
  };
  if (interpolates(options.method) && !unfolds(options.method) && options.modes > 0) {
    const Shape shape = train.shape();
    writer.write_lift_ahead({linalg::frequencies_of(shape).count(), shape.space, options.modes},
                            fit_it);
  } else {
    fit_it({});
  }
  writer.write(model.data(), grid);
  return model;
}

}  // namespace tqdeim::io

void tqdeim::save_model(const Model& model, const std::filesystem::path& path) {
  io::OutputFile file(model.data().lift.layout().comm(), path);
  io::write_model(model, {{model.summary().shape.space}}, file);
}
