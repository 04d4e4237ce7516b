#include <algorithm>

#include "io/formats/netcdf_header.hpp"

// libnetcdf is not used: it fills the rest of a partial read with zeros and reports success, and a
// partial read is how Linux begins to tell of a bad block.
namespace tqdeim::io {
namespace {

class NetcdfFile final : public DataFile {
 public:
  explicit NetcdfFile(fs::path path) : path_(std::move(path)) {
    format = "NetCDF classic";
    InputFile file(path_);
    stored_ = read_netcdf_header(file, path_);
    for (ClassicVariable& stored : stored_) {
      Variable variable{stored.name, stored.extent, stored.encoding.name()};
      variable.axis_names = stored.axis_names;
      set_netcdf_packing(
          variable, [&](const char* name) { return stored.attributes[name]; }, stored.encoding,
          true);
      variables.push_back(variable);
    }
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    const ClassicVariable& stored = stored_[position_of(variable)];
    return make_raw_array(std::make_unique<InputFile>(path_), stored.start, stored.encoding,
                          stored.extent, stored.gap);
  }

 private:
  fs::path path_;
  std::vector<ClassicVariable> stored_;
};

}  // namespace

std::unique_ptr<DataFile> open_netcdf(const fs::path& path) {
  return std::make_unique<NetcdfFile>(path);
}

}  // namespace tqdeim::io
