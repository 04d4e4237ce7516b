#include "core/failure.hpp"
#include "io/raw_array.hpp"

#if TQDEIM_WITH_NETCDF
#include <netcdf.h>

#include <array>
#include <map>

#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/hdf5.hpp"
#include "io/netcdf_length.hpp"

namespace tqdeim::io {
namespace {

using Name = std::array<char, NC_MAX_NAME + 1>;

class NetcdfHandle {
 public:
  explicit NetcdfHandle(fs::path path) : path_(std::move(path)) {
    // libnetcdf takes some relative names for addresses on a network.
    check(nc_open(fs::absolute(path_).lexically_normal().c_str(), NC_NOWRITE, &id_));
  }
  ~NetcdfHandle() { nc_close(id_); }
  NetcdfHandle(const NetcdfHandle&) = delete;
  NetcdfHandle& operator=(const NetcdfHandle&) = delete;

  [[nodiscard]] int id() const { return id_; }
  void check(int status) const {
    if (status != NC_NOERR)
      refuse_damaged(path_, fmt::format("it cannot be read ({})", nc_strerror(status)));
  }

 private:
  hdf5::Quiet quiet_;
  fs::path path_;
  int id_ = -1;
};

struct Address {
  int group = 0;
  int variable = 0;
};

struct NetcdfType {
  Encoding encoding;
  std::vector<double> default_fill;  ///< bytes have none, since all their values are in use
};

std::optional<NetcdfType> netcdf_type(nc_type type) {
  switch (type) {
    case NC_BYTE:
      return NetcdfType{{'i', 1}, {}};
    case NC_UBYTE:
      return NetcdfType{{'u', 1}, {}};
    case NC_SHORT:
      return NetcdfType{{'i', 2}, {NC_FILL_SHORT}};
    case NC_USHORT:
      return NetcdfType{{'u', 2}, {NC_FILL_USHORT}};
    case NC_INT:
      return NetcdfType{{'i', 4}, {NC_FILL_INT}};
    case NC_UINT:
      return NetcdfType{{'u', 4}, {NC_FILL_UINT}};
    case NC_INT64:
      return NetcdfType{{'i', 8}, {static_cast<double>(NC_FILL_INT64)}};
    case NC_UINT64:
      return NetcdfType{{'u', 8}, {static_cast<double>(NC_FILL_UINT64)}};
    case NC_FLOAT:
      return NetcdfType{{'f', 4}, {NC_FILL_FLOAT}};
    case NC_DOUBLE:
      return NetcdfType{{'f', 8}, {NC_FILL_DOUBLE}};
    default:
      return std::nullopt;
  }
}

std::string text_attribute(Address at, const char* name) {
  nc_type type = NC_NAT;
  std::size_t length = 0;
  if (nc_inq_att(at.group, at.variable, name, &type, &length) != NC_NOERR) return {};
  std::string text(length, '\0');
  if (type == NC_CHAR && nc_get_att_text(at.group, at.variable, name, text.data()) == NC_NOERR) {
    return text.substr(0, text.find('\0'));
  }
  char* first = nullptr;
  if (type != NC_STRING || length != 1 ||
      nc_get_att_string(at.group, at.variable, name, &first) != NC_NOERR)
    return {};
  text = first == nullptr ? "" : first;
  nc_free_string(1, &first);
  return text;
}

std::vector<double> number_attribute(Address at, const char* name) {
  std::size_t length = 0;
  if (nc_inq_attlen(at.group, at.variable, name, &length) != NC_NOERR) return {};
  std::vector<double> numbers(length);
  if (nc_get_att_double(at.group, at.variable, name, numbers.data()) == NC_NOERR) return numbers;
  const auto spelt = parse_number(text_attribute(at, name));
  return spelt ? std::vector{*spelt} : std::vector<double>();
}

class NetcdfArray final : public Array {
 public:
  NetcdfArray(std::shared_ptr<const NetcdfHandle> file, Address at)
      : file_(std::move(file)), at_(at) {
    // Chunks are read whole and once, so a cache would only take memory.
    nc_set_var_chunk_cache(at.group, at.variable, mebibyte, 521, 1);
  }

  void read(const Box& box, std::span<double> values) override {
    std::vector<std::size_t> start;
    std::vector<std::size_t> count;
    for (const Range range : box) {
      start.push_back(range.begin);
      count.push_back(range.size());
    }
    file_->check(
        nc_get_vara_double(at_.group, at_.variable, start.data(), count.data(), values.data()));
  }

 private:
  std::shared_ptr<const NetcdfHandle> file_;
  Address at_;
};

class NetcdfFile final : public DataFile {
 public:
  explicit NetcdfFile(const fs::path& path) {
    InputFile bytes(path);
    const bool classic = bytes.peek(0, 3) == "CDF";
    format = classic ? "NetCDF classic" : "NetCDF-4";
    if (classic) check_netcdf_length(bytes, path);
    file_ = std::make_shared<const NetcdfHandle>(path);
    add_group(file_->id(), "");
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return std::make_unique<NetcdfArray>(file_, addresses_.at(variable.name));
  }

 private:
  void add_group(int group, const std::string& prefix) {
    int count = 0;
    file_->check(nc_inq_nvars(group, &count));
    for (int variable = 0; variable < count; ++variable) add_variable({group, variable}, prefix);
    file_->check(nc_inq_grps(group, &count, nullptr));
    std::vector<int> children(count);
    file_->check(nc_inq_grps(group, nullptr, children.data()));
    for (const int child : children) {
      Name name{};
      file_->check(nc_inq_grpname(child, name.data()));
      add_group(child, prefix + name.data() + "/");
    }
  }

  [[nodiscard]] bool is_prefilled(Address at) const {
    int never_filled = 0;
    file_->check(nc_inq_var_fill(at.group, at.variable, &never_filled, nullptr));
    return never_filled == 0;
  }

  void add_variable(Address at, const std::string& prefix) {
    Name name{};
    nc_type type = NC_NAT;
    int axes = 0;
    file_->check(nc_inq_var(at.group, at.variable, name.data(), &type, &axes, nullptr, nullptr));
    const auto numbers = netcdf_type(type);
    if (!numbers) return;
    const Encoding encoding = numbers->encoding;
    Variable variable{prefix + name.data(), {}, encoding.name()};
    std::vector<int> dimensions(axes);
    file_->check(nc_inq_vardimid(at.group, at.variable, dimensions.data()));
    for (const int dimension : dimensions) {
      std::size_t length = 0;
      file_->check(nc_inq_dim(at.group, dimension, name.data(), &length));
      variable.extent.push_back(narrow<Index>(length));
      variable.axis_names.emplace_back(name.data());
    }
    int storage = NC_CONTIGUOUS;
    std::vector<std::size_t> chunk(axes);
    file_->check(nc_inq_var_chunking(at.group, at.variable, &storage, chunk.data()));
    if (storage == NC_CHUNKED) variable.chunk.assign(chunk.begin(), chunk.end());

    const bool wraps =
        encoding.kind == 'i' && lower_case(text_attribute(at, "_Unsigned")) == "true";
    variable.packing = Packing::from([&](const char* key) { return number_attribute(at, key); },
                                     numbers->default_fill, type == NC_FLOAT,
                                     wraps ? std::pow(256.0, real(encoding.bytes)) : 0);
    if (encoding.bytes == 1 && variable.packing.missing.empty() && is_prefilled(at)) {
      variable.caveat =
          fmt::format("its bytes have no _FillValue, so {} is a value, though some tools mask it",
                      type == NC_BYTE ? NC_FILL_BYTE : NC_FILL_UBYTE);
    }
    addresses_[variable.name] = at;
    variables.push_back(variable);
  }

  std::shared_ptr<const NetcdfHandle> file_;
  std::map<std::string, Address> addresses_;
};

}  // namespace
}  // namespace tqdeim::io
#endif

std::unique_ptr<tqdeim::io::DataFile> tqdeim::io::open_netcdf(const fs::path& path) {
#if TQDEIM_WITH_NETCDF
  return std::make_unique<NetcdfFile>(path);
#else
  refuse(path.string(), "this build reads no NetCDF files", "build with -DTQDEIM_WITH_NETCDF=ON");
#endif
}
