#include <set>

#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "core/threads.hpp"
#include "io/results/json.hpp"
#include "io/results/model_format.hpp"
#include "io/results/stored_labels.hpp"
#include "method/fit_steps.hpp"
#include "tqdeim/io/dataset.hpp"

namespace tqdeim::io {
namespace {

using Type = OutputArray::Type;

class ModelWriter {
 public:
  ModelWriter(OutputFile& file, bool weighted, Index variables)
      : file_(file), weighted_(weighted), variables_(variables) {}

  /// Runs `work`, in which the watcher that it gets writes slices of the array `name`.
  void write_ahead(const std::string& name, const Extent& extent,
                   const std::function<void(const SliceWatcher&)>& work) {
    ahead_ = name;
    file_.write_ahead({"model", {{stored(name), Type::complex, extent}}}, [&] {
      work([&](const Spectrum& array, Index k) {
        const std::scoped_lock lock(outside_calls());
        put_slice(name, array, k);
        written_ahead_.insert(k);
      });
    });
  }

  /// If it `consumes` the model, that cannot be applied afterwards.
  void write(const ModelData& model, bool consumes = false) {
    consumes_ = consumes;
    std::vector<Index> masked;
    for (Index place = 0; std::ssize(masked) < model.summary.masked_places; ++place) {
      if (model.masked.has(place)) masked.push_back(place);
    }
    const Contents contents = contents_of(model, masked);
    const Communicator& comm = model.comm();
    if (comm.is_root()) {
      checksum_.add(contents.attributes[0].second);
      for (const OutputArray& dataset : contents.datasets) {
        if (dataset.values != nullptr) checksum_.add(dataset.values, product(dataset.extent), 0);
      }
    }
    file_.write(contents, [&] {
      comm.agree([&] { put_own_parts(model); });
      const std::uint64_t total = checksum_.total(comm);
      comm.on_root([&] { file_.put("checksum", {{0, 1}}, &total); });
    });
  }

 private:
  [[nodiscard]] std::string stored(const std::string& name) const {
    return stored_array_name(name, weighted_, variables_);
  }

  [[nodiscard]] Contents contents_of(const ModelData& model, std::span<const Index> masked) const {
    const Index space = model.summary.shape.space;
    const Index sensors = std::ssize(model.summary.sensors);
    Contents contents{"model",
                      {{"sensors", Type::index, {sensors}, {}, model.summary.sensors.data()}}};
    std::vector<OutputArray>& datasets = contents.datasets;
    if (!masked.empty())
      datasets.push_back({"masked", Type::index, {std::ssize(masked)}, {}, masked.data()});
    Json summary = json_of(model.summary);
    summary["form"] = model.estimator().form();
    if (model.trust) summary["trust"] = model.trust->form();
    if (model.forecasts) summary["forecasts"] = model.forecasts->form();
    store_labels(model.labels, contents, summary);
    datasets.push_back({"checksum", Type::index, {1}});
    for (const StoredArray& array : model.arrays()) {
      if (array.name == ahead_) continue;
      const bool whole = array.times == 0 && array.rows;
      datasets.push_back(
          {stored(array.name),
           array.times > 0 ? Type::complex : Type::real,
           stored_extent(array, model.summary.shape),
           {},
           whole ? std::get<const RealMatrix*>(array.values)->values().data() : nullptr});
    }
    if (model.comm().any(!model.expected_error.empty()))
      datasets.push_back({"expected_error", Type::real, {space}});

    if (weighted_)
      datasets.push_back({"weights",
                          Type::real,
                          {std::ssize(model.scaling.weights())},
                          {},
                          model.scaling.weights().data()});
    summary["scales"] = Json::array();
    for (const auto [scale, offset] : model.scaling.variables())
      summary["scales"].push_back({{"scale", scale}, {"offset", offset}});
    summary["series_scales"] = model.scaling.series().scales;
    summary["history_samples"] = model.history.samples;
    if (const std::vector<double>& ranges = model.history.ranges; !ranges.empty())
      datasets.push_back({"ranges", Type::real, {std::ssize(ranges)}, {}, ranges.data()});
    if (model.history.samples > 0) {
      datasets.push_back(
          {"history", Type::real, {history_size(model.summary, model.history.samples)}});
    }
    if (model.labels.mesh) store_mesh(*model.labels.mesh, contents, summary);
    contents.attributes.emplace_back("summary", dump(summary, -1));
    return contents;
  }

  /// `layout` is that of the array.
  void put_own_part(const StoredArray& array, const Layout& layout) {
    if (const auto* spectrum = std::get_if<const std::optional<Spectrum>*>(&array.values)) {
      for (Index k = 0; k < layout.slices().size(); ++k) {
        if (array.name != ahead_ || !written_ahead_.contains(k))
          put_slice(array.name, ***spectrum, k);
        if (consumes_) (**spectrum)->give_up_through(k);
      }
    } else if (const auto* matrices = std::get_if<const std::vector<Matrix>*>(&array.values)) {
      // The ranks that share a slice all have its small matrices, and take turns.
      put_matrices(array.name, **matrices,
                   even_share(layout.slices().size(), layout.along().size(), layout.along().rank()),
                   layout.slices().begin);
    } else if (!array.rows && !layout.own_rows().empty()) {
      const std::span<const double> values = std::get<const RealMatrix*>(array.values)->values();
      checksum_.add(values.data(), std::ssize(values), layout.own_rows().begin * array.cols);
      file_.put(stored(array.name), {layout.own_rows(), {0, array.cols}}, values.data());
    }
  }

  void put_own_parts(const ModelData& model) {
    const Layout& layout = model.layout;
    for (const StoredArray& array : model.arrays())
      put_own_part(array, model.layout_for(array.times));
    if (const std::vector<double>& share = model.history.share; !share.empty()) {
      const Range own = even_share(history_size(model.summary, model.history.samples),
                                   model.comm().size(), model.comm().rank());
      checksum_.add(share.data(), own.size(), own.begin);
      file_.put("history", {own}, share.data());
    }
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
      file_.put(stored(name),
                {{origin + piece.begin, origin + piece.end}, {0, like.rows}, {0, like.cols}},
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
      file_.put(stored(name), {{slice, slice + 1}, {first, first + values.rows}, {0, cols}},
                values.data);
    });
  }

  /// A piece is still in cache from the checksum when it is written.
  static constexpr Index piece_values = mebibyte / complex_bytes;

  OutputFile& file_;
  bool weighted_;
  Index variables_;
  bool consumes_ = false;
  Checksum checksum_;
  std::string ahead_;              ///< the array that was laid out early, if any
  std::set<Index> written_ahead_;  ///< its local slices that are in the file
};

Model fit_and_write(MPI_Comm comm, RowSource& train, const FitOptions& options,
                    const Output& output, const Resources& resources, bool consumes) {
  const Communicator ranks(comm);
  const PreparedFit fit = prepare_fit(ranks, train, options, resources);
  Output guarded = output;
  if (const auto* dataset = dynamic_cast<const Dataset*>(&train))
    append(guarded.inputs, dataset->files());
  OutputFile file(ranks, guarded);
  ModelWriter writer(file, !options.weights.empty(), fit.request.variables);

  Model model(nullptr);
  const auto run = [&](const SliceWatcher& watcher) {
    model = run_fit(ranks, train, fit, watcher);
  };
  // Only the t-SVD finishes one slice before the next, and only if its modes are known.
  if (!is_validated(options) && recipe_of(options.method).interpolates() &&
      has_slices(fit.request.kind) && fit.options.modes > 0) {
    const Shape shape = fit.form.shape;
    writer.write_ahead(
        "lift", {linalg::frequencies_of(shape).count(), shape.space, fit.options.modes}, run);
  } else {
    run({});
  }
  writer.write(model.data(), consumes);
  return model;
}

}  // namespace

}  // namespace tqdeim::io

namespace tqdeim {

void write_model(const Model& model, const Output& output) {
  model.data().require_whole();
  io::OutputFile file(model.data().comm(), output);
  io::ModelWriter(file, model.summary().weighted, model.summary().variables).write(model.data());
}

void save_model(const Model& model, const std::filesystem::path& path) {
  write_model(model, {path});
}

Model fit_to_file(MPI_Comm comm, RowSource& train, const FitOptions& options, const Output& output,
                  const Resources& resources) {
  return io::fit_and_write(comm, train, options, output, resources, false);
}

Model fit_to_file_only(MPI_Comm comm, RowSource& train, const FitOptions& options,
                       const Output& output, const Resources& resources) {
  ModelData header = io::fit_and_write(comm, train, options, output, resources, true).data();
  header.fitted = nullptr;
  header.forecasts = nullptr;
  return Model(std::make_shared<const ModelData>(std::move(header)));
}

}  // namespace tqdeim
