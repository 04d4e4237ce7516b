#include <algorithm>
#include <set>

#include "core/failure.hpp"
#include "io/formats/data_file.hpp"
#include "io/results/json.hpp"
#include "io/results/model_format.hpp"
#include "io/storage/hdf5.hpp"
#include "io/text/nesting.hpp"
#include "method/basis/plan.hpp"
#include "method/field_stream.hpp"
#include "method/options.hpp"
#include "parallel/machine.hpp"

namespace tqdeim::io {
namespace {

using hdf5::Id;

[[noreturn]] void refuse_inconsistent(const fs::path& path, std::string_view cause) {
  refuse(path.string(), fmt::format("the model is inconsistent: {}", cause),
         "fit or copy it again");
}

std::string text_of(hid_t file, const char* name) {
  const auto texts = hdf5::text_attribute(file, name);
  return texts.empty() ? "" : texts[0];
}

/// Refuses a dataset that has another extent. A negative size in `expected` is filled in.
Id open_dataset(const fs::path& path, hid_t file, const std::string& name, Extent& expected) {
  if (!hdf5::has_link(file, name)) refuse_inconsistent(path, fmt::format("/{} is missing", name));
  Id dataset(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
  const Extent extent = hdf5::dataset_extent(dataset);
  if (expected.back() < 0 && extent.size() == expected.size() && extent.back() > 0)
    expected.back() = extent.back();
  if (extent != expected || product(extent) > InputFile(path).size() * 1024) {
    refuse_inconsistent(
        path, fmt::format("/{} is {}, which does not fit the rest", name, extent_text(extent)));
  }
  return dataset;
}

template <class T>
std::vector<T> read_list(const fs::path& path, hid_t file, const std::string& name, Index count) {
  Extent extent{count};
  const Id dataset = open_dataset(path, file, name, extent);
  std::vector<T> values(count);
  hdf5::read_box(dataset, std::is_same_v<T, Index> ? H5T_NATIVE_INT64 : H5T_NATIVE_DOUBLE,
                 whole_box(extent), values.data());
  return values;
}

void parse_summary(const fs::path& path, ModelHeader& header) {
  check_nesting(path.string(), header.text);
  try {
    const Json json = Json::parse(header.text);
    header.summary = summary_in(json);
    for (const Json& axis : json.at("grid"))
      header.grid.push_back({axis.at("size").get<Index>(), axis.at("name").get<std::string>()});
  } catch (const std::exception&) {
    refuse_inconsistent(path, "its summary cannot be read");
  }
  const ModelSummary& summary = header.summary;
  const Shape shape = summary.shape;
  const Extent sizes = grid_extent(header.grid);
  if (sizes.empty() || std::ranges::min(sizes) < 1 || product(sizes) != shape.space ||
      shape.times < 1 || shape.times > 2 * gibibyte || summary.masked_places < 0) {
    refuse_inconsistent(path, "its shape makes no sense");
  }
  const std::set<Index> places(summary.sensors.begin(), summary.sensors.end());
  if (places.empty() || places.size() != summary.sensors.size() || *places.begin() < 0 ||
      *places.rbegin() >= shape.space) {
    refuse_inconsistent(path, "its sensors are not different places of the field");
  }
}

ModelHeader read_model_header(const fs::path& path) {
  if (!is_model_file(path)) {
    refuse(path.string(),
           InputFile(path).size() == 0 ? "it is empty, and so no model" : "it is no tqdeim model",
           "name the file that `tqdeim fit` wrote");
  }
  ModelHeader header;
  hdf5::reading(path, [&] {
    const Id file = hdf5::open_to_read(path);
    const std::vector<double> version = hdf5::number_attribute(file, "format_version");
    if (version.size() != 1 || !(version[0] >= 1))
      refuse_inconsistent(path, "it has no format_version");
    if (version[0] > format_version) {
      refuse(path.string(),
             fmt::format("the model has format version {}, newer than the {} of this tqdeim",
                         version[0], format_version),
             "upgrade tqdeim");
    }
    header.version = static_cast<Index>(version[0]);
    header.text = text_of(file, "summary");
    header.created_by = text_of(file, "created_by");
    header.command = text_of(file, "command");
    parse_summary(path, header);
    if (read_list<Index>(path, file, "sensors", std::ssize(header.summary.sensors)) !=
        header.summary.sensors) {
      refuse_inconsistent(path, "/sensors is damaged or was changed");
    }
    for (GridAxis& axis : header.grid) {
      const std::string name = "coordinates/" + axis.name;
      if (hdf5::has_link(file, name))
        axis.coordinates = read_list<double>(path, file, name, axis.size);
    }
  });
  return header;
}

/// Each rank reads its own rows of every slice, so reconstructing needs no exchange.
class ModelReader {
 public:
  ModelReader(const Communicator& comm, fs::path path) : comm_(comm), path_(std::move(path)) {
    step([&] {
      header_ = read_model_header(path_);
      file_ = hdf5::open_to_read(path_);
      const Shape shape = header_.summary.shape;
      frequencies_ = {unfolds(header_.summary.method) ? 1 : shape.times, shape.complex};
      Extent extent{frequencies_.count(), shape.space, -1};
      open_dataset(path_, file_, "lift", extent);
      width_ = extent.back();
      has_mean_ = hdf5::has_link(file_, "mean");
      if (has_mean_ && interpolates(header_.summary.method))
        refuse_inconsistent(path_, "its method has no mean");
    });
  }

  StoredModel read(Index memory, std::optional<Index> own_places) {
    const ModelSummary& summary = header_.summary;
    const Index space = summary.shape.space;
    const RowOwners owners(
        comm_, own_places.value_or(even_share(space, comm_.size(), comm_.rank()).size()));
    const Index budget = resolve(comm_, {.memory = memory}).memory;
    comm_.agree([&] {
      if (owners.total() != space || own_places.value_or(0) < 0) {
        refuse(
            path_.string(),
            fmt::format("the model has {} places, and the ranks ask for {}", space, owners.total()),
            "share out all of them");
      }
      require_memory(path_.string(),
                     model_memory(summary.shape, owners.most(), frequencies_.count(), width_,
                                  std::ssize(summary.sensors)),
                     budget);
    });
    const Layout layout(comm_, owners, frequencies_, 1);
    ModelData model{summary, Spectrum(layout, width_), {}, {}, Mask(space)};
    if (has_mean_) model.mean = Spectrum(layout, 1);
    step([&] {
      read_small_parts(model.map, model.response, model.masked);
      read_rows("lift", width_, layout.rows(), &model.lift);
      if (model.mean) read_rows("mean", 1, layout.rows(), &*model.mean);
      model.expected_error = read_expected_error(layout.rows());
    });
    compare_checksum();
    return {Model(std::make_shared<const ModelData>(std::move(model))), header_.grid};
  }

  ModelHeader verify() {
    const Range rows = even_share(header_.summary.shape.space, comm_.size(), comm_.rank());
    step([&] {
      std::vector<Matrix> matrices;
      Mask masked(header_.summary.shape.space);
      read_small_parts(matrices, matrices, masked);
      read_rows("lift", width_, rows, nullptr);
      if (has_mean_) read_rows("mean", 1, rows, nullptr);
      read_expected_error(rows);
    });
    compare_checksum();
    return header_;
  }

 private:
  void step(const std::function<void()>& work) const {
    comm_.agree([&] { hdf5::reading(path_, work); });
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

  void read_small_parts(std::vector<Matrix>& map, std::vector<Matrix>& response, Mask& mask) {
    const ModelSummary& summary = header_.summary;
    const Index sensors = std::ssize(summary.sensors);
    shared_.add(header_.text);
    shared_.add(summary.sensors.data(), sensors, 0);
    for (const GridAxis& axis : header_.grid)
      shared_.add(axis.coordinates.data(), std::ssize(axis.coordinates), 0);
    map = read_matrices("map", width_, sensors);
    response = read_matrices("response", sensors, width_);
    if (summary.masked_places == 0) return;
    const auto masked = read_list<Index>(path_, file_, "masked", summary.masked_places);
    shared_.add(masked.data(), summary.masked_places, 0);
    for (const Index place : masked) {
      if (place < 0 || place >= summary.shape.space)
        refuse_inconsistent(path_, "it masks places that it does not have");
      mask.add(place);
    }
  }

  std::vector<Matrix> read_matrices(const std::string& name, Index rows, Index cols) {
    Extent extent{frequencies_.count(), rows, cols};
    const Id dataset = open_dataset(path_, file_, name, extent);
    const Id type = hdf5::value_type(true);
    std::vector<Matrix> matrices(extent[0], Matrix(rows, cols));
    for (Index k = 0; k < extent[0]; ++k) {
      hdf5::read_box(dataset, type, {{k, k + 1}, {0, rows}, {0, cols}},
                     matrices[k].values().data());
      shared_.add(matrices[k].values().data(), 2 * rows * cols, 2 * k * rows * cols);
    }
    return matrices;
  }

  /// Without a `spectrum` the rows only go into the checksum.
  void read_rows(const std::string& name, Index cols, Range own, const Spectrum* spectrum) {
    Extent extent{frequencies_.count(), header_.summary.shape.space, cols};
    const Id dataset = open_dataset(path_, file_, name, extent);
    const Id type = hdf5::value_type(true);
    const Index piece = ceil_div(256 * kibibyte / complex_bytes, cols);
    std::vector<Complex> scratch(spectrum == nullptr ? piece * cols : 0);
    for (Index k = 0; k < extent[0]; ++k) {
      for_each_piece(own, piece, [&](Range rows) {
        Complex* values = spectrum == nullptr
                              ? scratch.data()
                              : spectrum->slice(k).row(rows.begin - own.begin).data();
        hdf5::read_box(dataset, type, {{k, k + 1}, rows, {0, cols}}, values);
        own_.add(values, 2 * rows.size() * cols, 2 * (k * extent[1] + rows.begin) * cols);
      });
    }
  }

  std::vector<double> read_expected_error(Range own) {
    if (!hdf5::has_link(file_, "expected_error")) return {};
    Extent extent{header_.summary.shape.space};
    std::vector<double> errors(own.size());
    hdf5::read_box(open_dataset(path_, file_, "expected_error", extent), H5T_NATIVE_DOUBLE, {own},
                   errors.data());
    own_.add(errors.data(), own.size(), own.begin);
    return errors;
  }

  const Communicator& comm_;
  fs::path path_;
  ModelHeader header_;
  Id file_;
  linalg::Frequencies frequencies_;
  Index width_ = 0;
  bool has_mean_ = false;
  Checksum own_;
  Checksum shared_;  ///< of what every rank reads
};

}  // namespace

bool is_model_file(const fs::path& path) {
  if (InputFile(path).peek(0, 4) != "\x89HDF") return false;
  bool model = false;
  hdf5::reading(path,
                [&] { model = text_of(hdf5::open_to_read(path), "format") == "tqdeim model"; });
  return model;
}

ModelHeader verified_model_header(const Communicator& comm, const fs::path& path) {
  return ModelReader(comm, path).verify();
}

StoredModel read_model(const Communicator& comm, const fs::path& path, Index memory,
                       std::optional<Index> own_places) {
  return ModelReader(comm, path).read(memory, own_places);
}

}  // namespace tqdeim::io

tqdeim::Model tqdeim::load_model(MPI_Comm comm, const std::filesystem::path& path,
                                 std::optional<Index> own_places) {
  return io::read_model(Communicator(comm), path, 0, own_places).model;
}
