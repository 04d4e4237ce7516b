#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "io/formats/cf_attributes.hpp"
#include "io/formats/hdf5_array.hpp"
#include "io/formats/hdf5_links.hpp"
#include "io/formats/hdf5_lzf.hpp"
#include "io/formats/hdf5_sources.hpp"
#include "io/formats/netcdf4.hpp"
#include "io/storage/kept_file.hpp"

namespace tqdeim::io {
namespace {

using hdf5::check;
using hdf5::Id;

/// Axes are named by their labels, or failing those by their dimension scales.
void describe_axes(hid_t dataset, Variable& variable) {
  const std::size_t axes = variable.extent.size();
  std::vector<std::string>& names = variable.axis_names;
  names = hdf5::text_attribute(dataset, "DIMENSION_LABELS");
  names.resize(axes);
  variable.scales.resize(axes);
  if (hdf5::has_attribute(dataset, "DIMENSION_LIST")) {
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
  // A scale has none of its own.
  if (axes == 1 && names[0].empty() && is_dimension(dataset))
    names[0] = fs::path(variable.name).filename();
  if (std::ranges::all_of(names, &std::string::empty)) names.clear();
}

/// As they were defined, and the variables of a group before those of the groups in it.
std::vector<std::string> in_netcdf_order(std::vector<std::string> names) {
  std::map<fs::path, Index> turn;
  for (const std::string& name : names) turn.emplace(name, std::ssize(turn) + 1);
  std::ranges::stable_sort(names, {},
                           [&](const fs::path& name) { return turn[name.parent_path()]; });
  return names;
}

Attribute attribute_of(hid_t dataset, const char* name) {
  const std::vector<std::string> texts = hdf5::text_attribute(dataset, name);
  return {hdf5::number_attribute(dataset, name), hdf5::attribute_class(dataset, name) == H5T_FLOAT,
          texts.size() == 1 ? texts[0] : ""};
}

/// The fill value that the writer of a dataset has chosen, or none.
std::vector<double> chosen_fill(hid_t layout) {
  H5D_fill_value_t state{};
  check(H5Pfill_value_defined(layout, &state));
  std::vector<double> fill(state == H5D_FILL_VALUE_USER_DEFINED ? 1 : 0);
  if (!fill.empty() && H5Pget_fill_value(layout, H5T_NATIVE_DOUBLE, fill.data()) < 0) fill.clear();
  return fill;
}

/// What the variables of a file share, so that a dataset for each step costs no opening for each.
struct SharedHdf5 {
  explicit SharedHdf5(const fs::path& path) : bytes(path) {}

  /// An open file takes HDF5 about a megabyte, so only one with many datasets stays open.
  template <class Work>
  void with_file(const Work& work) {
    hdf5::reading(bytes.path(), [&] {
      if (!stays_open) return work(hdf5::open_to_read(bytes.path()));
      if (file < 0) file = hdf5::open_to_read(bytes.path());
      return work(file);
    });
  }

  KeptFile bytes;
  bool stays_open = false;
  Id file;
};

class Hdf5File final : public DataFile {
 public:
  Hdf5File(fs::path path, bool matlab)
      : path_(std::move(path)), matlab_(matlab), shared_(std::make_shared<SharedHdf5>(path_)) {
    hdf5::add_lzf_filter();
    const Id file = hdf5::open_to_read(path_);
    netcdf_ = has_netcdf_marks(file);
    const bool marked = netcdf_;
    list_variables(file);
    // Before NetCDF 4.4, only some datasets had a mark.
    if (netcdf_ != marked) list_variables(file);
    shared_->stays_open = variables.size() > 64;
    format = matlab_ ? "MATLAB 7.3" : netcdf_ ? "NetCDF-4" : "HDF5";
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    std::unique_ptr<Array> array;
    shared_->with_file(
        [&](hid_t file) { array = hdf5::open_array(path_, file, links_[position_of(variable)]); });
    return array;
  }

  void check_parts(Variable& variable) const override {
    const std::string subject = path_.string() + ":" + variable.name;
    if (variable.type == broken_link) hdf5::refuse_missing_part(subject, variable.other_files[0]);
    if (plain_.contains(variable.name)) return;
    shared_->with_file([&](hid_t file) {
      const auto [files, caveats] =
          hdf5::check_sources(file, links_[position_of(variable)], subject);
      variable.other_files = files;
      std::erase(variable.other_files, path_);
      append(variable.caveats, caveats);
    });
  }

  [[nodiscard]] std::vector<std::string> read_texts(const Variable& variable) const override {
    const auto position = std::ranges::find(texts, variable.name, &Variable::name) - texts.begin();
    std::vector<std::string> entries;
    hdf5::reading(path_, [&] {
      const Id file = hdf5::open_to_read(path_);
      const Id dataset(H5Dopen2(file, text_links_[position].c_str(), H5P_DEFAULT));
      entries = hdf5::dataset_texts(dataset, variable.type == "char" ? variable.extent.back() : 1);
    });
    return entries;
  }

 private:
  static constexpr const char* broken_link = "broken link";

  void list_variables(hid_t file) {
    variables.clear();
    plain_.clear();
    texts.clear();
    NetcdfDimensions dimensions;
    const hdf5::Links links = hdf5::links_in(file, netcdf_ ? H5_INDEX_CRT_ORDER : H5_INDEX_NAME);
    for (const std::string& name : netcdf_ ? in_netcdf_order(links.names) : links.names) {
      // MATLAB keeps the contents of cells under #refs#.
      if (matlab_ && name.starts_with('#')) continue;
      if (H5Oexists_by_name(file, name.c_str(), H5P_DEFAULT) <= 0) {
        add_broken_link(file, name);
        continue;
      }
      const Id object(H5Oopen(file, name.c_str(), H5P_DEFAULT));
      if (H5Iget_type(object) != H5I_DATASET) continue;
      netcdf_ = netcdf_ || has_netcdf_marks(object);
      Variable variable{name, hdf5::dataset_extent(object), "", false, matlab_};
      variable.alias = links.aliases.contains(name);
      describe_axes(object, variable);
      if (netcdf_) dimensions.learn(object, variable);
      if (is_only_a_dimension(object)) continue;
      variable.attributes = hdf5::text_attributes(object);
      if (describe_numbers(object, variable)) {
        let_reopen(object, variable);
        variables.push_back(std::move(variable));
      } else if (describe_texts(object, variable)) {
        texts.push_back(std::move(variable));
      }
    }
    links_.clear();
    for (const Variable& variable : variables) links_.push_back(variable.name);
    text_links_.clear();
    for (const Variable& variable : texts) text_links_.push_back(variable.name);
    if (!netcdf_) return;
    dimensions.describe(variables);
    dimensions.describe(texts);
  }

  /// Values that lie in the open need no HDF5. Those of NetCDF can be fewer than their axes say.
  void let_reopen(hid_t dataset, Variable& variable) {
    const hdf5::NumberType numbers = hdf5::number_type(dataset).value();
    const auto start = netcdf_ || !variable.other_files.empty()
                           ? std::nullopt
                           : hdf5::plain_start(dataset, numbers);
    if (start) plain_.insert(variable.name);
    variable.reopen = [start, shared = shared_, encoding = numbers.encoding, link = variable.name,
                       extent = variable.extent] {
      std::unique_ptr<Array> array;
      KeptFile& bytes = shared->bytes;
      if (!bytes.is_open() && shared->file < 0 && !bytes.is_unchanged()) return array;
      if (start) return make_raw_array(bytes.open(), *start, encoding, extent);
      shared->with_file([&](hid_t file) { array = hdf5::open_array(bytes.path(), file, link); });
      return array;
    };
  }

  /// Listed, so that asking for it names the file that is missing.
  void add_broken_link(hid_t file, const std::string& name) {
    H5L_info_t link{};
    if (H5Lget_info(file, name.c_str(), &link, H5P_DEFAULT) < 0 || link.type != H5L_TYPE_EXTERNAL)
      return;
    std::vector<char> value(link.u.val_size);
    const char* target = nullptr;
    check(H5Lget_val(file, name.c_str(), value.data(), value.size(), H5P_DEFAULT));
    check(H5Lunpack_elink_val(value.data(), value.size(), nullptr, &target, nullptr));
    const fs::path other = path_.parent_path() / target;
    if (is_there(other)) return;
    variables.push_back({name, {}, broken_link});
    variables.back().other_files = {other};
  }

  static bool describe_texts(hid_t dataset, Variable& variable) {
    const Id type(H5Dget_type(dataset));
    if (H5Tget_class(type) != H5T_STRING) return false;
    const bool letters =
        H5Tis_variable_str(type) <= 0 && H5Tget_size(type) == 1 && variable.extent.size() > 1;
    variable.type = letters ? "char" : "string";
    return true;
  }

  /// False if it is no numeric variable.
  bool describe_numbers(hid_t dataset, Variable& variable) const {
    const auto numbers = hdf5::number_type(dataset);
    if (!numbers || hdf5::has_attribute(dataset, "MATLAB_empty") ||
        attribute_of(dataset, "MATLAB_class").text == "char" ||
        (netcdf_ && !is_netcdf_variable(dataset)))
      return false;
    const Encoding encoding = numbers->encoding;
    variable.type = encoding.name();
    variable.complex = encoding.complex;
    variable.other_files = hdf5::other_files_of(dataset, path_);
    const Id layout(H5Dget_create_plist(dataset));
    if (H5Pget_layout(layout) == H5D_CHUNKED) {
      std::vector<hsize_t> chunk(variable.extent.size());
      check(H5Pget_chunk(layout, narrow(chunk.size()), chunk.data()));
      variable.chunk.assign(chunk.begin(), chunk.end());
    }
    if (encoding.complex) return true;
    const auto attribute = [&](const char* name) { return attribute_of(dataset, name); };
    std::vector<double> fill = chosen_fill(layout);
    if (netcdf_) {
      set_netcdf_packing(variable, attribute, encoding, !fill.empty());
    } else {
      // Many writers choose zero without meaning that it is missing.
      std::erase(fill, 0);
      variable.packing = packing_of(attribute, encoding, fill);
    }
    return true;
  }

  fs::path path_;
  bool matlab_;
  std::shared_ptr<SharedHdf5> shared_;
  std::set<std::string> plain_;  ///< the variables that lie whole in this file, in the open
  bool netcdf_ = false;
  std::vector<std::string> links_;  ///< what HDF5 calls each of the variables
  std::vector<std::string> text_links_;
};

}  // namespace

std::unique_ptr<DataFile> open_hdf5(const fs::path& path, bool matlab) {
  std::unique_ptr<DataFile> file;
  hdf5::reading(path, [&] { file = std::make_unique<Hdf5File>(path, matlab); });
  return file;
}

}  // namespace tqdeim::io
