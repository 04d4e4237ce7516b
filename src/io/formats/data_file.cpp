#include "io/formats/data_file.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/formats/cf_attributes.hpp"
#include "io/formats/foreign_formats.hpp"

namespace tqdeim::io {
namespace {

using namespace std::string_view_literals;

/// The signature may follow a user block of 512 bytes, or of twice that, and so on.
bool is_hdf5(InputFile& file) {
  for (Index position = 0; position < file.size(); position = std::max<Index>(512, 2 * position)) {
    if (file.peek(position, 8) == "\x89HDF\r\n\x1a\n") return true;
  }
  return false;
}

/// A MAT file's header ends in its version and byte order. The text before them is free.
bool has_matlab_version(std::string_view head, char version) {
  return head.size() == 128 && (head.ends_with(std::string{0, version, 'I', 'M'}) ||
                                head.ends_with(std::string{version, 0, 'M', 'I'}));
}

const DataFile::Some& found_in(const std::map<std::string, DataFile::Some>& all,
                               const std::string& key) {
  static const DataFile::Some none;
  const auto found = all.find(key);
  return found == all.end() ? none : found->second;
}

/// Whether its name or its attributes say that it holds positions.
bool is_position(const Variable& variable) {
  return is_among(base_name(variable.name), " lat lon latitude longitude x y z ") ||
         is_among(variable.attribute("standard_name"), " latitude longitude ") ||
         !variable.attribute("cf_role").empty();
}

}  // namespace

const DataFile::Lookups& DataFile::lookups() const {
  if (lookups_.size == variables.size() + texts.size()) return lookups_;
  lookups_ = {variables.size() + texts.size(), {}, {}, {}};
  const auto group_of = [](const Variable& one) {
    return one.name.substr(0, one.name.rfind('/') + 1);
  };
  for (const Variable& each : texts) lookups_.labels[group_of(each)].push_back(&each);
  for (const Variable& each : variables) {
    lookups_.names[each.name].push_back(&each);
    lookups_.bases[lower_case(base_name(each.name))].push_back(&each);
    if (is_position(each) || is_single_time(each)) lookups_.labels[group_of(each)].push_back(&each);
  }
  return lookups_;
}

const DataFile::Some& DataFile::named(const std::string& name) const {
  return found_in(lookups().names, name);
}
const DataFile::Some& DataFile::called(const std::string& base) const {
  return found_in(lookups().bases, lower_case(base));
}
const DataFile::Some& DataFile::labels_in(const std::string& group) const {
  return found_in(lookups().labels, group);
}

std::size_t DataFile::position_of(const Variable& variable) const {
  for (const Variable* own : named(variable.name)) {
    if (own->extent == variable.extent && own->type == variable.type) return own - variables.data();
  }
  return variables.size();
}

std::unique_ptr<DataFile> try_data_file(const fs::path& path, const MemoryInputs& memory) {
  if (const MemoryInput* input = memory_named(path, memory))
    return input->table ? nullptr : open_memory(*input);
  if (auto found = try_foam_case(path)) return found;
  if (auto found = try_probes(path)) return found;
  refuse_foreign_folder(path);
  InputFile file(path);
  const std::string head = file.peek(0, 128);
  if (head.starts_with("\x93NUMPY")) return open_npy(path);
  if (head.starts_with("PK\3\4")) refuse_foreign_file(path, file);
  if (head.starts_with("PK\3\4") || head.starts_with("PK\5\6")) return open_npz(path);
  if (head.starts_with("CDF\1") || head.starts_with("CDF\2") || head.starts_with("CDF\5")) {
    return as_exodus(open_netcdf(path), path);
  }
  if (has_matlab_version(head, 1)) return open_matlab5(path);
  // The class number of a Vec, with 32-bit or 64-bit indices.
  if (head.starts_with("\0\x12\x7b\x4e"sv) || head.starts_with("\0\0\0\0\0\x12\x7b\x4e"sv)) {
    return open_petsc(path);
  }
  if (is_hdf5(file))
    return as_exodus(open_hdf5(path, has_matlab_version(head, 2) || head.starts_with("MATLAB 7.3")),
                     path);
  if (head.starts_with("MATLAB ")) refuse_damaged(path, "it is cut short");
  refuse_foreign_file(path, file);
  const std::size_t first = head.find_first_not_of(" \t\r\n\xef\xbb\xbf");
  if (first != std::string::npos && head[first] == '{' &&
      (path.extension() == ".series" || head.find("file-series-version") != std::string::npos))
    return open_vtk_series(path);
  if (first == std::string::npos || head[first] != '<') return nullptr;
  // Comments and a DOCTYPE can stand before the first element.
  const std::string start = file.peek(0, 16 * kibibyte);
  if (start.find("<VTKFile") != std::string::npos) return open_vtk(path);
  return start.find("<Xdmf") != std::string::npos ? open_xdmf(path) : nullptr;
}

std::unique_ptr<DataFile> open_data_file(const fs::path& path, bool by_columns,
                                         const Inputs& inputs) {
  if (auto file = try_data_file(path, inputs.memory)) return file;
  if (auto file = try_table(path, by_columns, inputs)) return file;
  if (memory_named(path, inputs.memory) != nullptr || InputFile(path).size() == 0)
    refuse_damaged(path, "it is empty");
  refuse(path.string(), "its content is of no known format, and no table of numbers",
         "use HDF5, NetCDF, MATLAB 5 or 7.3, .npy, .npz, PETSc binary, XDMF, VTK, OpenFOAM, Exodus "
         "II or CSV");
}

Variable examined(const DataFile& file, Variable variable) {
  file.check_parts(variable);
  if (variable.packing.doubt) settle_valid_range(variable, *file.open(variable));
  return variable;
}

std::vector<fs::path> files_behind(const fs::path& path, const DataFile* file,
                                   const MemoryInputs& memory) {
  if (memory_named(path, memory) != nullptr) return {};
  std::vector<fs::path> paths;
  if (file == nullptr || !fs::is_directory(path)) paths.push_back(path);
  if (file == nullptr) return paths;
  for (const Variable& variable : file->variables) append(paths, variable.other_files);
  return paths;
}

Index count_missing(const DataFile& file, const Variable& variable) {
  const Box all = whole_box(variable.extent);
  if (all.empty() || volume(all) == 0) return 0;
  const Extent unit = variable.chunk.empty() ? Extent(all.size(), 1) : variable.chunk;
  const Index parts = variable.complex ? 2 : 1;
  const auto array = file.open(variable);
  std::vector<double> values;
  Index count = 0;
  for_each_slab(all, slab_shape(all, unit, mebibyte), unit, [&](const Box& slab) {
    values.resize(parts * volume(slab));
    array->read(slab, values);
    variable.packing.unpack(values);
    for (Index i = 0; i < std::ssize(values); i += parts) count += std::isnan(values[i]) ? 1 : 0;
  });
  return count;
}

std::unique_ptr<Array> open_again(const fs::path& path, const Variable& variable) {
  if (auto array = variable.reopen ? variable.reopen() : nullptr) return array;
  const auto file = open_data_file(path);
  if (file->position_of(variable) == file->variables.size()) refuse_changed(path);
  return file->open(variable);
}

}  // namespace tqdeim::io
