#include "io/formats/hdf5_sources.hpp"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <set>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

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

/// The smallest box around a selection that is not empty and has an end.
Box bounds_of(hid_t space) {
  std::vector<hsize_t> first(check(H5Sget_simple_extent_ndims(space)));
  std::vector<hsize_t> last(first.size());
  check(H5Sget_select_bounds(space, first.data(), last.data()));
  Box box;
  for (std::size_t i = 0; i < first.size(); ++i)
    box.push_back({static_cast<Index>(first[i]), static_cast<Index>(last[i] + 1)});
  return box;
}

/// The part of a virtual dataset that some of its mappings cover. Invalid if they cover all of it,
/// or one has no end.
Id covered_by(hid_t layout, Range mappings) {
  if (mappings.size() == 1) {
    Id space(H5Pget_virtual_vspace(layout, mappings.begin));
    return H5Sget_select_type(space) == H5S_SEL_ALL || selected_values(space) < 0
               ? Id()
               : std::move(space);
  }
  // By halves, since each union takes as long as its two parts are complicated.
  const Index middle = mappings.begin + mappings.size() / 2;
  Id first = covered_by(layout, {mappings.begin, middle});
  Id second = covered_by(layout, {middle, mappings.end});
  if (first < 0 || second < 0) return {};
  if (selected_values(first) == 0) return second;
  if (selected_values(second) == 0) return first;
  return Id(H5Scombine_select(first, H5S_SELECT_OR, second));
}

bool fills_with_zero(hid_t layout) {
  double fill = 0;
  return H5Pget_fill_value(layout, H5T_NATIVE_DOUBLE, &fill) < 0 || fill == 0;
}

class SourceCheck {
 public:
  explicit SourceCheck(std::string subject) : subject_(std::move(subject)) {}

  /// Returns the extent of the dataset.
  Extent visit(hid_t file, const std::string& name, int depth) {
    Id dataset(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
    const fs::path own = file_of(dataset);
    files_.insert(own);
    for (const auto& [path, bytes] : external_parts(dataset)) {
      if (!is_there(path)) refuse_missing_part(subject_, path);
      if (InputFile(path).size() < bytes.end) lacks(path, "is cut short");
      files_.insert(path);
    }
    const Id layout(H5Dget_create_plist(dataset));
    if (H5Pget_layout(layout) != H5D_VIRTUAL) return dataset_extent(dataset);
    // HDF5 follows a circle until its stack overflows.
    constexpr int most_depth = 16;
    if (depth == most_depth) {
      refuse(subject_,
             fmt::format("its virtual datasets form a circle, or a chain of over {}", most_depth),
             "write it again from plain sources");
    }
    const std::vector<Mapping> mappings = mappings_of(layout);
    for (std::size_t i = 0; i < mappings.size(); ++i) {
      for (Index block = 0; block == 0 || mappings[i].is_series(); ++block) {
        const Source source{locate_source(numbered(mappings[i].file, block), own),
                            numbered(mappings[i].dataset, block)};
        if (!visit_source(source, mappings[i].is_series(), depth)) break;
        check_shape(source, layout, i);
      }
    }
    Extent extent = dataset_extent(dataset);
    if (!fills_with_zero(layout)) return extent;
    check_cover(layout, std::ssize(mappings), extent);
    dataset = Id();  // or the next opening would share its view of the sources
    const Extent whole = dataset_extent(open_stored(file, name));
    if (whole == extent) return extent;
    if (depth > 0) lacks(own, "has sources of different lengths");
    caveats_.insert({fmt::format("some of its sources reach only to {}, and the rest is missing",
                                 extent_text(whole)),
                     "short sources"});
    return extent;
  }

  [[nodiscard]] Sources result() const {
    return {{files_.begin(), files_.end()}, {caveats_.begin(), caveats_.end()}};
  }

 private:
  /// A file, and a dataset in it.
  using Source = std::pair<fs::path, std::string>;

  [[noreturn]] void lacks(const fs::path& file, const std::string& cause) const {
    refuse(subject_, fmt::format("part of it is stored in {}, which {}", file.string(), cause),
           "put the right file there, or write the dataset again");
  }

  /// False if it is absent and may be, which ends a series.
  bool visit_source(const Source& source, bool may_be_absent, int depth) {
    if (extents_.contains(source)) return true;
    const fs::path& path = source.first;
    Id file;
    if (is_there(path)) reading(path, [&] { file = open_to_read(path); });
    if (file < 0 || try_dataset(file, source.second) < 0) {
      if (may_be_absent) return false;
      if (file < 0) refuse_missing_part(subject_, path);
      lacks(path, fmt::format("has no dataset '{}'", source.second));
    }
    files_.insert(path);
    extents_.emplace(source, visit(file, source.second, depth + 1));
    return true;
  }

  void check_shape(const Source& source, hid_t layout, std::size_t mapping) {
    const Extent& extent = extents_.at(source);
    const std::string has = fmt::format("{} values in '{}'", extent_text(extent), source.second);
    const Id taken(H5Pget_virtual_srcspace(layout, mapping));
    if (H5Sget_select_type(taken) != H5S_SEL_ALL) {
      if (selected_values(taken) <= 0) return;
      const Box box = bounds_of(taken);
      if (box.size() != extent.size() || overlap(box, whole_box(extent)) != box)
        lacks(source.first, "has only " + has);
      return;
    }
    // HDF5 does not record what shape a whole source had, and takes its first values in C order.
    const Id target(H5Pget_virtual_vspace(layout, mapping));
    const Index wanted = selected_values(target);
    if (wanted <= 0) return;
    if (product(extent) < wanted) lacks(source.first, "has only " + has);
    const Extent block = extent_of(bounds_of(target));
    // A source may have grown along its first axis.
    Extent used = extent;
    if (!used.empty()) used[0] = wanted / product(std::span(extent).subspan(1));
    if (product(used) == wanted && (product(block) != wanted || !axes_differ(used, block))) return;
    const std::string cause = fmt::format("has {} for a part of {}", has, extent_text(block));
    if (product(extent) != wanted) lacks(source.first, cause);
    caveats_.insert(
        {fmt::format("its source {} {}", source.first.string(), cause), "source of another shape"});
  }

  /// Gaps between the sources can be meant, so they are only warned of.
  void check_cover(hid_t layout, Index mappings, const Extent& extent) {
    Index rest = product(extent);
    if (mappings > 0) {
      const Id covered = covered_by(layout, {0, mappings});
      rest = covered < 0 ? 0 : rest - selected_values(covered);
    }
    if (rest <= 0) return;
    caveats_.insert({fmt::format("no source holds {} of the virtual dataset, which read as 0",
                                 counted(rest, "value")),
                     "no source"});
  }

  std::string subject_;
  std::map<Source, Extent> extents_;
  std::set<fs::path> files_;
  std::set<Caveat> caveats_;
};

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

Id open_stored(hid_t file, const std::string& name) {
  const Id access(H5Pcreate(H5P_DATASET_ACCESS));
  if (fills_with_zero(Id(H5Dget_create_plist(Id(H5Dopen2(file, name.c_str(), H5P_DEFAULT))))))
    check(H5Pset_virtual_view(access, H5D_VDS_FIRST_MISSING));
  return Id(H5Dopen2(file, name.c_str(), access));
}

Sources check_sources(hid_t file, const std::string& name, const std::string& subject) {
  SourceCheck sources(subject);
  sources.visit(file, name, 0);
  return sources.result();
}

void refuse_missing_part(const std::string& subject, const fs::path& file) {
  refuse(subject, fmt::format("part of it is stored in {}, which is missing", file.string()),
         "put that file back");
}

}  // namespace tqdeim::io::hdf5
