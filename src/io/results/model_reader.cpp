#include <algorithm>

#include "core/mesh.hpp"
#include "core/places.hpp"
#include "io/results/model_header.hpp"
#include "method/apply/model_data.hpp"
#include "method/basis/plan.hpp"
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
      arrays_ = arrays_of(*header_.estimator, header_.trust.get(), header_.forecasts.get(),
                          header_.summary);
      // Nothing is allocated for an array that the file does not have.
      for (const StoredArray& array : arrays_) const Id present = open(array);
    });
  }

  Model read(const Resources& resources, std::optional<Index> own_places) {
    ModelData model = header_only(own_places);
    const ModelSummary& summary = model.summary;
    double bytes =
        model_overhead(summary.shape) + bytes_of(model.labels) +
        to_double(history_size(summary, header_.history_samples) / comm_.size() +
                  (summary.weighted ? count_places(summary) : 0) +
                  (header_.mesh ? 3 * header_.mesh->points + header_.mesh->cell_entries : 0)) *
            real_bytes;
    for (const StoredArray& array : arrays_)
      bytes += array.bytes(model.layout.owners().most(), 1, summary.shape.complex);
    const Index budget = resolve(comm_, resources).memory;
    comm_.agree([&] { require_memory_to_hold(path_.string(), bytes, budget); });

    model.masked = Mask(summary.shape.space);
    for (const StoredArray& array : arrays_) {
      if (auto* spectrum = member<std::optional<Spectrum>>(array))
        spectrum->emplace(model.layout_for(array.times), array.cols);
    }
    read_all(model.layout.own_rows(), &model);
    model.labels.mesh = mesh_;
    model.fitted = header_.estimator;
    model.trust = header_.trust;
    model.forecasts = header_.forecasts;
    return model_of(std::move(model));
  }

  /// It takes the labels away. Collective.
  ModelData header_only(std::optional<Index> own_places) {
    const ModelSummary& summary = header_.summary;
    const RowOwners by_place = share_out(comm_, path_.string(), count_places(summary), own_places);
    const Index extra =
        comm_.rank() + 1 == comm_.size() ? summary.shape.space - count_field_rows(summary) : 0;
    const RowOwners owners(comm_, by_place.of(comm_.rank()).size() * summary.variables + extra);
    return {summary, nullptr, Layout(comm_, owners, {}, 1), Mask(), std::move(header_.labels)};
  }

  ModelHeader verify() {
    read_all(even_share(header_.summary.shape.space, comm_.size(), comm_.rank()), nullptr);
    return header_;
  }

 private:
  void step(const std::function<void()>& work) const {
    comm_.agree([&] { hdf5::reading(path_, work); });
  }

  /// Null if the array is of another type. Nobody else has the estimator until it is filled.
  template <class T>
  static T* member(const StoredArray& array) {
    const auto* pointer = std::get_if<const T*>(&array.values);
    return pointer != nullptr ? const_cast<T*>(*pointer) : nullptr;
  }

  [[nodiscard]] Id open(const StoredArray& array) const {
    const ModelSummary& summary = header_.summary;
    return open_checked(path_, file_,
                        stored_array_name(array.name, summary.weighted, summary.variables),
                        stored_extent(array, summary.shape));
  }

  [[nodiscard]] Index slices_of(const StoredArray& array) const {
    return stored_extent(array, header_.summary.shape)[0];
  }

  /// Without a `model`, what is read only goes into the checksum.
  void read_all(Range own, ModelData* model) {
    step([&] {
      add_header(model ? model->labels : header_.labels);
      read_mesh();
      const std::vector<Index> masked = read_masked();
      std::vector<double> expected_error = read_expected_error(own);
      std::vector<double> weights = read_shared(
          "weights",
          header_.summary.weighted ? count_places(header_.summary) + header_.summary.sites : 0);
      SensorHistory history = read_history();
      for (const StoredArray& array : arrays_) {
        if (auto* table = member<RealMatrix>(array)) {
          read_table(array, array.rows ? Range{0, *array.rows} : own, model ? table : nullptr);
        } else if (const auto* spectrum = member<std::optional<Spectrum>>(array)) {
          read_rows(array, own, model ? &**spectrum : nullptr);
        } else if (std::vector<Matrix> matrices = read_matrices(array, *array.rows); model) {
          *member<std::vector<Matrix>>(array) = std::move(matrices);
        }
      }
      if (!model) return;
      for (const Index place : masked) model->masked.add(place);
      model->expected_error = std::move(expected_error);
      model->scaling = Scaling(
          header_.scales, std::move(weights),
          {header_.summary.shape.space - std::ssize(header_.series_scales), header_.series_scales});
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

  void add_header(const Labels& labels) {
    shared_.add(header_.text);
    shared_.add(header_.summary.sensors.data(), std::ssize(header_.summary.sensors), 0);
    for (const PlaceLabel& label : place_labels(labels))
      shared_.add(label.numbers.data(), std::ssize(label.numbers), 0);
    shared_.add(labels.times.data(), std::ssize(labels.times), 0);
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
    if (header_.history_samples == 0 && !header_.summary.recall) return {};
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

  std::vector<Matrix> read_matrices(const StoredArray& array, Index rows) {
    const Index cols = array.cols;
    const Id dataset = open(array);
    const Id type = hdf5::value_type(true);
    std::vector<Matrix> matrices(slices_of(array), Matrix(rows, cols));
    for (Index k = 0; k < slices_of(array); ++k) {
      hdf5::read_box(dataset, type, {{k, k + 1}, {0, rows}, {0, cols}},
                     matrices[k].values().data());
      shared_.add(matrices[k].values().data(), 2 * rows * cols, 2 * k * rows * cols);
    }
    return matrices;
  }

  void read_rows(const StoredArray& array, Range own, const Spectrum* spectrum) {
    const Index cols = array.cols;
    const Id dataset = open(array);
    const Id type = hdf5::value_type(true);
    const Index piece = ceil_div(256 * kibibyte / complex_bytes, cols);
    std::vector<Complex> scratch(spectrum == nullptr ? piece * cols : 0);
    for (Index k = 0; k < slices_of(array); ++k) {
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

  void read_table(const StoredArray& array, Range own, RealMatrix* whole) {
    const Id dataset = open(array);
    const Index piece = ceil_div(mebibyte / real_bytes, array.cols);
    RealMatrix table(whole == nullptr ? std::min(piece, own.size()) : own.size(), array.cols);
    for_each_piece(own, piece, [&](Range rows) {
      double* values = &table(whole == nullptr ? 0 : rows.begin - own.begin, 0);
      hdf5::read_box(dataset, H5T_NATIVE_DOUBLE, {rows, {0, array.cols}}, values);
      (array.rows ? shared_ : own_).add(values, rows.size() * array.cols, rows.begin * array.cols);
    });
    if (whole != nullptr) *whole = std::move(table);
  }

  std::vector<double> read_expected_error(Range own) {
    if (!hdf5::has_link(file_, "expected_error")) return {};
    return read_own("expected_error", header_.summary.shape.space, own);
  }

  const Communicator& comm_;
  fs::path path_;
  ModelHeader header_;
  Id file_;
  std::vector<StoredArray> arrays_;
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

Model load_model_header(MPI_Comm comm, const std::filesystem::path& path) {
  const Communicator ranks(comm);
  io::ModelReader reader(ranks, path);
  reader.verify();
  return model_of(reader.header_only({}));
}

Labels read_model_labels(const std::filesystem::path& path) {
  return io::read_model_header(path).labels;
}

}  // namespace tqdeim
