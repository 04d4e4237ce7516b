#include <algorithm>
#include <array>
#include <cstdlib>
#include <set>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/hdf5.hpp"
#include "io/raw_array.hpp"
#include "parallel/communicator.hpp"

namespace tqdeim::io {
namespace {

using hdf5::check;
using hdf5::Id;

/// How to read the values of a dataset.
struct NumberType {
  Encoding encoding;
  bool plain = false;  ///< the bytes are just what `encoding` says
  Id in_memory;
};

std::optional<NumberType> real_type(hid_t type) {
  const H5T_class_t kind = H5Tget_class(type);
  if (kind == H5T_ENUM) return real_type(Id(H5Tget_super(type)));
  if (kind != H5T_FLOAT && kind != H5T_INTEGER) return std::nullopt;
  Encoding encoding{'f', static_cast<Index>(H5Tget_size(type)), false,
                    H5Tget_order(type) == H5T_ORDER_BE};
  bool plain = std::ranges::any_of(
      std::array{H5T_IEEE_F32LE, H5T_IEEE_F32BE, H5T_IEEE_F64LE, H5T_IEEE_F64BE},
      [&](hid_t standard) { return H5Tequal(type, standard) > 0; });
  if (kind == H5T_INTEGER) {
    encoding.kind = H5Tget_sign(type) == H5T_SGN_NONE ? 'u' : 'i';
    plain = encoding.known() && H5Tget_precision(type) == 8 * H5Tget_size(type);
  }
  return NumberType{encoding, plain, hdf5::value_type(false)};
}

std::optional<NumberType> number_type(hid_t dataset) {
  const Id type(H5Dget_type(dataset));
  if (H5Tget_class(type) != H5T_COMPOUND) return real_type(type);
  if (H5Tget_nmembers(type) != 2) return std::nullopt;
  // As h5py, MATLAB and some others name the parts.
  for (const auto& [real, imaginary] : {std::pair{"r", "i"}, {"real", "imag"}, {"re", "im"}}) {
    const int first = H5Tget_member_index(type, real);
    if (first < 0 || H5Tget_member_index(type, imaginary) < 0) continue;
    auto numbers = real_type(Id(H5Tget_member_type(type, first)));
    if (!numbers) break;
    numbers->encoding.complex = true;
    numbers->in_memory = hdf5::value_type(true, real, imaginary);
    numbers->plain = H5Tequal(type, numbers->in_memory) > 0;
    return numbers;
  }
  return std::nullopt;
}

/// Axes are named by their labels, or failing those by their dimension scales.
void describe_axes(hid_t dataset, Variable& variable) {
  const std::size_t axes = variable.extent.size();
  std::vector<std::string>& names = variable.axis_names;
  names = hdf5::text_attribute(dataset, "DIMENSION_LABELS");
  names.resize(axes);
  variable.scales.resize(axes);
  if (check(H5Aexists(dataset, "DIMENSION_LIST")) > 0) {
    const Id attribute(H5Aopen(dataset, "DIMENSION_LIST", H5P_DEFAULT));
    std::vector<hvl_t> scales(check(H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute)))));
    if (H5Aread(attribute, Id(H5Tvlen_create(H5T_STD_REF_OBJ)), scales.data()) < 0) scales.clear();
    for (std::size_t i = 0; i < scales.size(); ++i) {
      std::array<char, 1024> path{};
      if (i < axes && scales[i].len > 0 &&
          H5Rget_name(dataset, H5R_OBJECT, scales[i].p, path.data(), path.size()) > 0) {
        variable.scales[i] = fs::path(path.data()).relative_path();
        if (names[i].empty()) names[i] = fs::path(path.data()).filename();
      }
      H5free_memory(scales[i].p);
    }
  }
  if (std::ranges::all_of(names, &std::string::empty)) names.clear();
}

/// The text that `get(buffer, size)` gives.
template <class Get>
std::string name_from(const Get& get) {
  std::array<char, 4096> name{};
  check(get(name.data(), name.size() - 1));
  return name.data();
}

/// The files behind an external link, a virtual dataset or external storage.
std::vector<fs::path> other_files_of(hid_t dataset, hid_t layout, const fs::path& path) {
  const fs::path own =
      name_from([&](char* name, std::size_t size) { return H5Fget_name(dataset, name, size); });
  std::set<fs::path> files;
  if (own != path) files.insert(own);
  for (int i = 0; i < H5Pget_external_count(layout); ++i) {
    files.insert(name_from([&](char* name, std::size_t size) {
      return H5Pget_external(layout, i, size, name, nullptr, nullptr);
    }));
  }
  std::size_t sources = 0;
  if (H5Pget_layout(layout) == H5D_VIRTUAL) check(H5Pget_virtual_count(layout, &sources));
  for (std::size_t i = 0; i < sources; ++i) {
    const fs::path source = name_from([&](char* name, std::size_t size) {
      return H5Pget_virtual_filename(layout, i, name, size);
    });
    if (source == "." || source.native().find('%') != std::string::npos) continue;
    // The places in which HDF5 looks.
    const fs::path folder = own.parent_path();
    const std::array places{folder / source, source, folder / source.filename(), source.filename()};
    const auto* found =
        std::ranges::find_if(places, [](const fs::path& place) { return fs::exists(place); });
    if (found != places.end() || std::getenv("HDF5_VDS_PREFIX") == nullptr)
      files.insert(found != places.end() ? *found : places[0]);
  }
  return {files.begin(), files.end()};
}

class Hdf5Array final : public Array {
 public:
  Hdf5Array(fs::path path, const Variable& variable)
      : path_(std::move(path)), name_(variable.name), extent_(variable.extent) {
    dataset_ = Id(H5Dopen2(hdf5::open_to_read(path_), name_.c_str(), H5P_DEFAULT));
    auto numbers = number_type(dataset_);
    if (!numbers) refuse_damaged(path_, "it changed while it was read");
    type_ = std::move(numbers->in_memory);
    const haddr_t start = H5Dget_offset(dataset_);
    if (!numbers->plain || start == HADDR_UNDEF || H5Dget_storage_size(dataset_) == 0 ||
        !variable.other_files.empty())
      return;
    raw_ = make_raw_array(std::make_unique<InputFile>(path_), static_cast<Index>(start),
                          numbers->encoding, extent_);
    // Opening through MPI-IO takes longer than reading a small file.
    wants_mpi_io_ = H5Tequal(Id(H5Dget_type(dataset_)), type_) > 0 && hdf5::suits_mpi_io(path_) &&
                    mpi_is_running() && product(extent_) >= 4 * mebibyte;
  }

  void read(const Box& box, std::span<double> values) override {
    // HDF5 is slow at gathering short runs and at converting them.
    if (raw_ && !(wants_mpi_io_ && is_one_run(box, extent_))) {
      raw_->read(box, values);
      return;
    }
    hdf5::reading(path_, [&] {
      if (raw_ && !through_mpi_io_) reopen();
      hdf5::read_box(dataset_, type_, box, values.data());
    });
  }

 private:
  /// Each rank opens the file for itself, so that one which fails leaves no other waiting.
  void reopen() {
    const Id access(H5Pcreate(H5P_FILE_ACCESS));
    check(H5Pset_fapl_mpio(access, MPI_COMM_SELF, MPI_INFO_NULL));
    dataset_ = Id(
        H5Dopen2(Id(H5Fopen(path_.c_str(), H5F_ACC_RDONLY, access)), name_.c_str(), H5P_DEFAULT));
    through_mpi_io_ = true;
  }

  fs::path path_;
  std::string name_;
  Extent extent_;
  Id dataset_;
  Id type_;
  std::unique_ptr<Array> raw_;
  bool wants_mpi_io_ = false;
  bool through_mpi_io_ = false;
};

class Hdf5File final : public DataFile {
 public:
  explicit Hdf5File(fs::path path)
      : path_(std::move(path)), matlab_(InputFile(path_).peek(0, 10) == "MATLAB 7.3") {
    format = matlab_ ? "MATLAB 7.3" : "HDF5";
    const Id file = hdf5::open_to_read(path_);
    netcdf_ = H5Aexists(file, "_NCProperties") > 0 || H5Aexists(file, "_nc3_strict") > 0;
    std::vector<std::string> names;
    const auto collect = [](hid_t /*group*/, const char* name, const H5L_info_t* /*link*/,
                            void* data) {
      static_cast<std::vector<std::string>*>(data)->emplace_back(name);
      return 0;
    };
    check(H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, collect, &names));
    for (const std::string& name : names) {
      // MATLAB keeps the contents of cells under #refs#.
      if (matlab_ && name.starts_with('#')) continue;
      if (H5Oexists_by_name(file, name.c_str(), H5P_DEFAULT) <= 0) {
        add_broken_link(name, file);
        continue;
      }
      const Id object(H5Oopen(file, name.c_str(), H5P_DEFAULT));
      if (H5Iget_type(object) == H5I_DATASET) add(name, object);
    }
  }

  [[nodiscard]] bool is_netcdf() const { return netcdf_; }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    std::unique_ptr<Array> array;
    hdf5::reading(path_, [&] { array = std::make_unique<Hdf5Array>(path_, variable); });
    return array;
  }

 private:
  /// Listed, so that asking for it names the file that is missing.
  void add_broken_link(const std::string& name, hid_t file) {
    H5L_info_t link{};
    if (H5Lget_info(file, name.c_str(), &link, H5P_DEFAULT) < 0 || link.type != H5L_TYPE_EXTERNAL)
      return;
    std::vector<char> value(link.u.val_size);
    const char* target = nullptr;
    check(H5Lget_val(file, name.c_str(), value.data(), value.size(), H5P_DEFAULT));
    check(H5Lunpack_elink_val(value.data(), value.size(), nullptr, &target, nullptr));
    const fs::path other = path_.parent_path() / target;
    if (fs::exists(other)) return;
    Variable& variable = variables.emplace_back();
    variable.name = name;
    variable.type = "broken link";
    variable.other_files = {other};
  }

  void add(const std::string& name, hid_t dataset) {
    const auto numbers = number_type(dataset);
    if (!numbers || H5Aexists(dataset, "MATLAB_empty") > 0 ||
        hdf5::text_attribute(dataset, "MATLAB_class") == std::vector<std::string>{"char"})
      return;
    netcdf_ = netcdf_ || H5Aexists(dataset, "_Netcdf4Dimid") > 0 ||
              H5Aexists(dataset, "_Netcdf4Coordinates") > 0;
    const Encoding encoding = numbers->encoding;
    Variable variable{name, hdf5::dataset_extent(dataset), encoding.name(), encoding.complex,
                      matlab_};
    describe_axes(dataset, variable);

    const Id layout(H5Dget_create_plist(dataset));
    variable.other_files = other_files_of(dataset, layout, path_);
    if (H5Pget_layout(layout) == H5D_CHUNKED) {
      std::vector<hsize_t> chunk(variable.extent.size());
      check(H5Pget_chunk(layout, narrow(chunk.size()), chunk.data()));
      variable.chunk.assign(chunk.begin(), chunk.end());
    }
    if (!encoding.complex) {
      // Zero is the fill value of every dataset that has none.
      std::vector<double> fill(1);
      if (H5Pget_fill_value(layout, H5T_NATIVE_DOUBLE, fill.data()) < 0 || fill[0] == 0)
        fill.clear();
      variable.packing =
          Packing::from([&](const char* key) { return hdf5::number_attribute(dataset, key); }, fill,
                        encoding.kind == 'f' && encoding.bytes == 4);
    }
    variables.push_back(variable);
  }

  fs::path path_;
  bool matlab_;
  bool netcdf_ = false;
};

}  // namespace

std::unique_ptr<DataFile> open_hdf5(const fs::path& path) {
  std::unique_ptr<Hdf5File> file;
  hdf5::reading(path, [&] { file = std::make_unique<Hdf5File>(path); });
  // NetCDF has no complex type, but h5netcdf writes that of h5py.
  if (TQDEIM_WITH_NETCDF != 0 && file->is_netcdf() &&
      std::ranges::none_of(file->variables, &Variable::complex)) {
    return open_netcdf(path);
  }
  return file;
}

}  // namespace tqdeim::io
