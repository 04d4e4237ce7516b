#include <algorithm>

#include "core/sizes.hpp"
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
    for (ClassicVariable& stored : read_netcdf_header(file, path_)) {
      Variable variable{stored.name, stored.extent, stored.text ? "char" : stored.encoding.name()};
      variable.axis_names = stored.axis_names;
      for (const auto& [name, attribute] : stored.attributes)
        variable.attributes[name] = attribute.text;
      set_netcdf_packing(
          variable, [&](const char* name) { return stored.attributes[name]; }, stored.encoding,
          true);
      (stored.text ? texts : variables).push_back(variable);
      (stored.text ? stored_texts_ : stored_).push_back(std::move(stored));
    }
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return open_stored(stored_[position_of(variable)]);
  }

  [[nodiscard]] std::vector<std::string> read_texts(const Variable& variable) const override {
    const auto stored = std::ranges::find(stored_texts_, variable.name, &ClassicVariable::name);
    std::vector<double> codes(product(stored->extent));
    open_stored(*stored)->read(whole_box(stored->extent), codes);
    const Index length = stored->extent.empty() ? 1 : stored->extent.back();
    std::vector<std::string> entries(codes.size() / length);
    for (Index i = 0; i < std::ssize(codes); ++i)
      entries[i / length] += static_cast<char>(static_cast<unsigned char>(codes[i]));
    return entries;
  }

 private:
  [[nodiscard]] std::unique_ptr<Array> open_stored(const ClassicVariable& stored) const {
    return make_raw_array(std::make_unique<InputFile>(path_), stored.start, stored.encoding,
                          stored.extent, stored.gap);
  }

  fs::path path_;
  std::vector<ClassicVariable> stored_;
  std::vector<ClassicVariable> stored_texts_;
};

}  // namespace

std::unique_ptr<DataFile> open_netcdf(const fs::path& path) {
  return std::make_unique<NetcdfFile>(path);
}

}  // namespace tqdeim::io
