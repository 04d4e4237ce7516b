#include <algorithm>

#include "core/mesh.hpp"
#include "core/places.hpp"
#include "io/results/model_header.hpp"
#include "method/method_table.hpp"
#include "parallel/machine.hpp"

namespace tqdeim::io {
namespace {

using hdf5::Id;

/// Each rank reads its own rows of every slice, so reconstructing needs no exchange.
class ModelReader {
 public:
  ModelReader(const Communicator& comm, fs::path path) : comm_(comm), path_(std::move(path)) {
    step([&] {
      header_ = read_model_header(path_);
      file_ = hdf5::open_to_read(path_);
      estimator_ = &reconstructor_of(header_.summary);
      frequencies_ = slices_of(header_.summary);
      shapes_ = estimator_->array_shapes(header_.summary);
      // Nothing is allocated for an array that the file does not have.
      for (const ArrayShape& shape : shapes_) const Id present = open(shape);
    });
  }

  Model read(const Resources& resources, std::optional<Index> own_places) {
    const ModelSummary& summary = header_.summary;
    const RowOwners by_place = share_out(comm_, path_.string(), count_places(summary), own_places);
    const RowOwners owners(comm_, by_place.of(comm_.rank()).size() * summary.variables);
    const Index budget = resolve(comm_, resources).memory;
    comm_.agree([&] {
      require_memory_to_hold(
          path_.string(),
          estimator_->model_bytes(summary, owners.most(), frequencies_.count()) +
              bytes_of(header_.labels) +
              (header_.mesh
                   ? to_double(3 * header_.mesh->points + header_.mesh->cell_entries) * real_bytes
                   : 0) +
              to_double(history_size(summary, header_.history_samples) / comm_.size() +
                        (summary.weighted ? count_places(summary) : 0)) *
                  real_bytes,
          budget);
    });
    const Layout layout(comm_, owners, frequencies_, 1);
    ModelData model{summary, estimator_, layout, Mask(summary.shape.space)};
    for (const ArrayShape& shape : shapes_) {
      if (!shape.rows && shape.sliced)
        model.arrays.by_place.emplace(shape.name, Spectrum(layout, shape.cols));
    }
    read_all(layout.rows(), &model);
    model.labels = std::move(header_.labels);
    model.labels.mesh = mesh_;
    return Model(std::make_shared<const ModelData>(std::move(model)));
  }

  ModelHeader verify() {
    read_all(even_share(header_.summary.shape.space, comm_.size(), comm_.rank()), nullptr);
    return header_;
  }

 private:
  void step(const std::function<void()>& work) const {
    comm_.agree([&] { hdf5::reading(path_, work); });
  }

  [[nodiscard]] Id open(const ArrayShape& shape) const {
    const ModelSummary& summary = header_.summary;
    return open_checked(
        path_, file_,
        stored_array_name(estimator_->folder() + shape.name, summary.weighted, summary.variables),
        stored_extent(shape, frequencies_.count(), summary.shape.space));
  }

  /// Without a `model`, what is read only goes into the checksum.
  void read_all(Range own, ModelData* model) {
    step([&] {
      add_header();
      read_mesh();
      const std::vector<Index> masked = read_masked();
      std::vector<double> expected_error = read_expected_error(own);
      std::vector<double> weights =
          read_shared("weights", header_.summary.weighted ? count_places(header_.summary) : 0);
      SensorHistory history = read_history();
      for (const ArrayShape& shape : shapes_) {
        if (!shape.sliced) {
          read_table(shape, shape.rows ? Range{0, *shape.rows} : own, model);
        } else if (!shape.rows) {
          read_rows(shape, own, model ? &model->arrays.by_place.at(shape.name) : nullptr);
        } else if (std::vector<Matrix> matrices = read_matrices(shape, *shape.rows); model) {
          model->arrays.small[shape.name] = std::move(matrices);
        }
      }
      if (!model) return;
      for (const Index place : masked) model->masked.add(place);
      model->expected_error = std::move(expected_error);
      model->scaling = Scaling(header_.scales, std::move(weights));
      model->history = std::move(history);
    });
    compare_checksum();
    step([&] { check_mesh_read(); });
  }

  void read_mesh() {
    if (!header_.mesh || !comm_.is_root()) return;
    const StoredMesh& stored = *header_.mesh;
    Mesh mesh{read_shared("mesh/points", 3 * stored.points), {}, stored.on_cells, stored.plane};
    if (stored.cell_entries > 0)
      mesh.cells = read_list<Index>(path_, file_, "mesh/cells", stored.cell_entries);
    shared_.add(mesh.cells.data(), stored.cell_entries, 0);
    mesh_ = std::make_shared<const Mesh>(std::move(mesh));
  }

  void check_mesh_read() const {
    try {
      if (mesh_) check_mesh("", *mesh_, count_places(header_.summary));
    } catch (const Error& error) {
      refuse_inconsistent(path_, error.cause().text());
    }
  }

  void compare_checksum() {
    if (!comm_.is_root()) shared_ = {};
    const std::uint64_t total = own_.total(comm_) + shared_.total(comm_);
    step([&] {
      if (total == static_cast<std::uint64_t>(read_list<Index>(path_, file_, "checksum", 1)[0]))
        return;
      refuse_damaged(path_, "the model is damaged: its checksum is wrong");
    });
  }

  void add_header() {
    shared_.add(header_.text);
    shared_.add(header_.summary.sensors.data(), std::ssize(header_.summary.sensors), 0);
    for (const PlaceLabel& label : place_labels(header_.labels))
      shared_.add(label.numbers.data(), std::ssize(label.numbers), 0);
    shared_.add(header_.labels.times.data(), std::ssize(header_.labels.times), 0);
  }

  std::vector<double> read_shared(const std::string& name, Index count) {
    if (count == 0) return {};
    std::vector<double> values = read_list<double>(path_, file_, name, count);
    shared_.add(values.data(), count, 0);
    return values;
  }

  /// The part `own` of a list of `count` numbers.
  std::vector<double> read_own(const std::string& name, Index count, Range own) {
    const Id dataset = open_checked(path_, file_, name, {count});
    std::vector<double> values(own.size());
    hdf5::read_box(dataset, H5T_NATIVE_DOUBLE, {own}, values.data());
    own_.add(values.data(), own.size(), own.begin);
    return values;
  }

  SensorHistory read_history() {
    if (header_.history_samples == 0 && !estimator_->is_causal()) return {};
    const Index size = history_size(header_.summary, header_.history_samples);
    return {header_.history_samples,
            size == 0 ? std::vector<double>()
                      : read_own("history", size, even_share(size, comm_.size(), comm_.rank())),
            read_shared("ranges", 2 * count_channels(header_.summary))};
  }

  std::vector<Index> read_masked() {
    const ModelSummary& summary = header_.summary;
    if (summary.masked_places == 0) return {};
    auto masked = read_list<Index>(path_, file_, "masked", summary.masked_places);
    shared_.add(masked.data(), summary.masked_places, 0);
    if (std::ranges::min(masked) < 0 || std::ranges::max(masked) >= summary.shape.space)
      refuse_inconsistent(path_, "it masks places that it does not have");
    return masked;
  }

  std::vector<Matrix> read_matrices(const ArrayShape& shape, Index rows) {
    const Index cols = shape.cols;
    const Id dataset = open(shape);
    const Id type = hdf5::value_type(true);
    std::vector<Matrix> matrices(frequencies_.count(), Matrix(rows, cols));
    for (Index k = 0; k < frequencies_.count(); ++k) {
      hdf5::read_box(dataset, type, {{k, k + 1}, {0, rows}, {0, cols}},
                     matrices[k].values().data());
      shared_.add(matrices[k].values().data(), 2 * rows * cols, 2 * k * rows * cols);
    }
    return matrices;
  }

  void read_rows(const ArrayShape& shape, Range own, const Spectrum* spectrum) {
    const Index cols = shape.cols;
    const Id dataset = open(shape);
    const Id type = hdf5::value_type(true);
    const Index piece = ceil_div(256 * kibibyte / complex_bytes, cols);
    std::vector<Complex> scratch(spectrum == nullptr ? piece * cols : 0);
    for (Index k = 0; k < frequencies_.count(); ++k) {
      for_each_piece(own, piece, [&](Range rows) {
        Complex* values = spectrum == nullptr
                              ? scratch.data()
                              : spectrum->slice(k).row(rows.begin - own.begin).data();
        hdf5::read_box(dataset, type, {{k, k + 1}, rows, {0, cols}}, values);
        own_.add(values, 2 * rows.size() * cols,
                 2 * (k * header_.summary.shape.space + rows.begin) * cols);
      });
    }
  }

  void read_table(const ArrayShape& shape, Range own, ModelData* model) {
    const Id dataset = open(shape);
    const Index piece = ceil_div(mebibyte / real_bytes, shape.cols);
    RealMatrix table(model == nullptr ? std::min(piece, own.size()) : own.size(), shape.cols);
    for_each_piece(own, piece, [&](Range rows) {
      double* values = &table(model == nullptr ? 0 : rows.begin - own.begin, 0);
      hdf5::read_box(dataset, H5T_NATIVE_DOUBLE, {rows, {0, shape.cols}}, values);
      (shape.rows ? shared_ : own_).add(values, rows.size() * shape.cols, rows.begin * shape.cols);
    });
    if (model)
      model->arrays.tables[shape.name] = std::make_shared<const RealMatrix>(std::move(table));
  }

  std::vector<double> read_expected_error(Range own) {
    if (!hdf5::has_link(file_, "expected_error")) return {};
    return read_own("expected_error", header_.summary.shape.space, own);
  }

  const Communicator& comm_;
  fs::path path_;
  ModelHeader header_;
  Id file_;
  linalg::Frequencies frequencies_;
  const Reconstructor* estimator_ = nullptr;
  std::vector<ArrayShape> shapes_;
  std::shared_ptr<const Mesh> mesh_;
  Checksum own_;
  Checksum shared_;  ///< of what rank 0 reads whole
};

}  // namespace

ModelHeader verified_model_header(const Communicator& comm, const fs::path& path) {
  return ModelReader(comm, path).verify();
}

}  // namespace tqdeim::io

namespace tqdeim {

Model load_model_within(MPI_Comm comm, const std::filesystem::path& path,
                        const Resources& resources, std::optional<Index> own_places) {
  const Communicator ranks(comm);
  return io::ModelReader(ranks, path).read(resources, own_places);
}

Model load_model(MPI_Comm comm, const std::filesystem::path& path,
                 std::optional<Index> own_places) {
  return load_model_within(comm, path, {}, own_places);
}

}  // namespace tqdeim
