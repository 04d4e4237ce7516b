#include "io/hdf5_sources.hpp"

#include <algorithm>
#include <cstdlib>
#include <set>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/data_file.hpp"

namespace tqdeim::io::hdf5 {
namespace {

/// A folder from the environment, in which ${ORIGIN} stands for the folder of `own`.
fs::path with_origin(const std::string& prefix, const fs::path& own) {
  constexpr std::string_view origin = "${ORIGIN}";
  if (!prefix.starts_with(origin)) return prefix;
  return fs::absolute(own).parent_path().string() + "/" + prefix.substr(origin.size());
}

std::string environment(const char* name) {
  const char* text = std::getenv(name);
  return text == nullptr ? "" : text;
}

/// Where HDF5 finds the source that a virtual dataset of `own` names, or else where it is expected.
/// The order is that of the manual for H5Pset_virtual.
fs::path locate_source(const fs::path& name, const fs::path& own) {
  if (name == ".") return own;
  if (name.is_absolute() && is_there(name)) return name;
  const fs::path relative = name.is_absolute() ? name.filename() : name;
  std::vector<fs::path> folders;
  for (const std::string& prefix : split(environment("HDF5_VDS_PREFIX"), ':')) {
    if (!prefix.empty()) folders.push_back(with_origin(prefix, own));
  }
  folders.insert(folders.end(), {own.parent_path(), ""});
  for (const fs::path& folder : folders) {
    if (is_there(folder / relative)) return folder / relative;
  }
  std::error_code error;
  const fs::path behind_link = fs::canonical(own, error).parent_path() / relative;
  if (!is_about_the_name(error)) check_read(own, error);
  return is_there(behind_link) ? behind_link : own.parent_path() / name;
}

/// A name of a source with `block` for %b, and % for %%.
std::string numbered(std::string_view pattern, Index block) {
  std::string name;
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    const bool escaped = pattern[i] == '%' && i + 1 < pattern.size();
    if (escaped) ++i;
    name += escaped && pattern[i] == 'b' ? std::to_string(block) : std::string(1, pattern[i]);
  }
  return name;
}

/// One entry of a virtual dataset. With %b in a name it stands for a series of sources.
struct Mapping {
  std::string file;
  std::string dataset;

  [[nodiscard]] bool is_series() const {
    return numbered(file + dataset, 0) != numbered(file + dataset, 1);
  }
};

std::vector<Mapping> mappings_of(hid_t layout) {
  std::size_t count = 0;
  if (H5Pget_layout(layout) == H5D_VIRTUAL) check(H5Pget_virtual_count(layout, &count));
  std::vector<Mapping> mappings;
  for (std::size_t i = 0; i < count; ++i) {
    const auto name = [&](const auto& get) {
      return name_from([&](char* text, std::size_t size) { return get(layout, i, text, size); });
    };
    mappings.push_back({name(H5Pget_virtual_filename), name(H5Pget_virtual_dsetname)});
  }
  return mappings;
}

/// An invalid identifier if the file has no such dataset.
Id try_dataset(hid_t file, const std::string& name) {
  const hid_t dataset = H5Dopen2(file, name.c_str(), H5P_DEFAULT);
  return dataset < 0 ? Id() : Id(dataset);
}

/// The number of values in a selection; -1 if it goes on for as long as its source does.
Index selected_values(hid_t space) { return std::max<Index>(H5Sget_select_npoints(space), -1); }

class SourceCheck {
 public:
  explicit SourceCheck(std::string subject) : subject_(std::move(subject)) {}

  void visit(hid_t file, const std::string& name, int depth) {
    const Id dataset(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
    const fs::path own = file_of(dataset);
    files_.insert(own);
    for (const auto& [path, bytes] : external_parts(dataset)) {
      if (!is_there(path)) refuse_missing_part(subject_, path);
      if (InputFile(path).size() < bytes.end) lacks(path, "is cut short");
      files_.insert(path);
    }
    const Id layout(H5Dget_create_plist(dataset));
    if (H5Pget_layout(layout) != H5D_VIRTUAL) return;
    // HDF5 follows a circle until its stack overflows.
    constexpr int most_depth = 16;
    if (depth == most_depth) {
      refuse(subject_,
             fmt::format("its virtual datasets form a circle, or a chain of over {}", most_depth),
             "write it again from plain sources");
    }
    const std::vector<Mapping> mappings = mappings_of(layout);
    for (std::size_t i = 0; i < mappings.size(); ++i)
      visit_mapping(mappings[i], layout, i, own, depth);
    check_cover(dataset, layout, mappings.size());
  }

  [[nodiscard]] Sources result() const { return {{files_.begin(), files_.end()}, caveats_}; }

 private:
  [[noreturn]] void lacks(const fs::path& file, const std::string& cause) const {
    refuse(subject_, fmt::format("part of it is stored in {}, which {}", file.string(), cause),
           "put the right file there, or write the dataset again");
  }

  void visit_mapping(const Mapping& mapping, hid_t layout, std::size_t number, const fs::path& own,
                     int depth) {
    for (Index block = 0; block == 0 || mapping.is_series(); ++block) {
      const fs::path path = locate_source(numbered(mapping.file, block), own);
      const std::string name = numbered(mapping.dataset, block);
      Id file;
      if (is_there(path)) reading(path, [&] { file = open_to_read(path); });
      const Id source = file < 0 ? Id() : try_dataset(file, name);
      if (source < 0 && mapping.is_series()) return;
      if (file < 0) refuse_missing_part(subject_, path);
      if (source < 0) lacks(path, fmt::format("has no dataset '{}'", name));
      files_.insert(path);
      visit(file, name, depth + 1);
      const Extent extent = dataset_extent(source);
      if (!holds(extent, layout, number))
        lacks(path, fmt::format("has only {} values in '{}'", extent_text(extent), name));
    }
  }

  /// Whether a source of this extent has all that a mapping takes from it.
  static bool holds(const Extent& extent, hid_t layout, std::size_t number) {
    const Id taken(H5Pget_virtual_srcspace(layout, number));
    if (H5Sget_select_type(taken) == H5S_SEL_ALL) {
      const Index wanted = selected_values(Id(H5Pget_virtual_vspace(layout, number)));
      return wanted < 0 || product(extent) >= wanted;
    }
    if (selected_values(taken) <= 0) return true;
    if (check(H5Sget_simple_extent_ndims(taken)) != std::ssize(extent)) return false;
    std::vector<hsize_t> first(extent.size());
    std::vector<hsize_t> last(extent.size());
    check(H5Sget_select_bounds(taken, first.data(), last.data()));
    return std::ranges::equal(last, extent, [](hsize_t a, Index b) { return std::cmp_less(a, b); });
  }

  /// Gaps between the sources can be meant, so they are only warned of, and only if they read as 0.
  void check_cover(hid_t dataset, hid_t layout, std::size_t mappings) {
    double fill = 0;
    if (H5Pget_fill_value(layout, H5T_NATIVE_DOUBLE, &fill) >= 0 && fill != 0) return;
    Index rest = product(dataset_extent(dataset));
    for (std::size_t i = 0; i < mappings; ++i) {
      const Index count = selected_values(Id(H5Pget_virtual_vspace(layout, i)));
      if (count < 0) return;
      rest -= count;
    }
    if (rest <= 0) return;
    caveats_.push_back(fmt::format("no source holds {} of the virtual dataset, which read as 0",
                                   counted(rest, "value")));
  }

  std::string subject_;
  std::set<fs::path> files_;
  std::vector<std::string> caveats_;
};

/// A virtual dataset that grows with its sources is as long as the longest of them.
void require_even_sources(hid_t file, const std::string& name, const std::string& subject) {
  const Extent longest = dataset_extent(Id(H5Dopen2(file, name.c_str(), H5P_DEFAULT)));
  const Id access(H5Pcreate(H5P_DATASET_ACCESS));
  check(H5Pset_virtual_view(access, H5D_VDS_FIRST_MISSING));
  const Extent whole = dataset_extent(Id(H5Dopen2(file, name.c_str(), access)));
  if (whole == longest) return;
  refuse(subject,
         fmt::format("it is {}, and some of its sources reach only to {}", extent_text(longest),
                     extent_text(whole)),
         "complete the shorter sources");
}

}  // namespace

fs::path file_of(hid_t object) {
  return name_from([&](char* name, std::size_t size) { return H5Fget_name(object, name, size); });
}

std::vector<ExternalPart> external_parts(hid_t dataset) {
  const Id layout(H5Dget_create_plist(dataset));
  std::vector<ExternalPart> parts;
  const int count = check(H5Pget_external_count(layout));
  if (count == 0) return parts;
  const fs::path folder = with_origin(environment("HDF5_EXTFILE_PREFIX"), file_of(dataset));
  const auto value_bytes = static_cast<Index>(H5Tget_size(Id(H5Dget_type(dataset))));
  Index rest = product(std::array{product(dataset_extent(dataset)), value_bytes});
  for (int i = 0; i < count && rest > 0; ++i) {
    off_t start = 0;
    hsize_t reserved = 0;
    const fs::path name = name_from([&](char* text, std::size_t size) {
      return H5Pget_external(layout, i, size, text, &start, &reserved);
    });
    const auto used = static_cast<Index>(std::min<hsize_t>(reserved, rest));
    parts.push_back({folder / name, {start, start + std::min(used, unlimited - start)}});
    rest -= used;
  }
  return parts;
}

std::vector<fs::path> other_files_of(hid_t dataset, const fs::path& path) {
  const fs::path own = file_of(dataset);
  std::set<fs::path> files{own};
  for (const ExternalPart& part : external_parts(dataset)) files.insert(part.file);
  for (const Mapping& mapping : mappings_of(Id(H5Dget_create_plist(dataset)))) {
    if (!mapping.is_series()) files.insert(locate_source(numbered(mapping.file, 0), own));
  }
  files.erase(path);
  return {files.begin(), files.end()};
}

Sources check_sources(hid_t file, const std::string& name, const std::string& subject) {
  SourceCheck sources(subject);
  sources.visit(file, name, 0);
  require_even_sources(file, name, subject);
  return sources.result();
}

void refuse_missing_part(const std::string& subject, const fs::path& file) {
  refuse(subject, fmt::format("part of it is stored in {}, which is missing", file.string()),
         "put that file back");
}

}  // namespace tqdeim::io::hdf5
