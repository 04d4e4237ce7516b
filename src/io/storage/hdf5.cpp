#include "io/storage/hdf5.hpp"

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/storage/hdf5_driver.hpp"

namespace tqdeim::io::hdf5 {
namespace {

struct Printing {
  int silencers = 0;
  H5E_auto2_t function = nullptr;
  void* data = nullptr;
};

Printing& printing() {
  static Printing state;
  return state;
}

/// What HDF5's stack of errors says.
Failure::Report read_error_stack() {
  using Cause = Failure::Cause;
  Failure::Report report;
  const auto keep = [](unsigned /*depth*/, const H5E_error2_t* error, void* data) {
    auto& [cause, words] = *static_cast<Failure::Report*>(data);
    const std::string_view text = error->desc == nullptr ? "" : error->desc;
    if (words.empty()) words = text;
    if (error->min_num == H5E_TRUNCATED) cause = Cause::cut_short;
    if (error->maj_num == H5E_EFL && error->min_num == H5E_READERROR) cause = Cause::external_read;
    // HDF5 gives a missing filter the codes of one that fails on damaged data, so only its words
    // tell them apart. Below them are just complaints about the folders that were searched.
    if (text.starts_with("required filter")) {
      cause = Cause::missing_filter;
      words = text;
    }
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep, &report);
  // Of a failed call of the system, only the system's own words are of use to a user.
  constexpr std::string_view label = "error message = '";
  if (const auto start = report.words.find(label); start != std::string::npos) {
    report.words.erase(0, start + label.size());
    report.words.erase(std::min(report.words.find('\''), report.words.size()));
  }
  return report;
}

Id make_space(const Extent& extent) {
  const std::vector<hsize_t> sizes(extent.begin(), extent.end());
  return Id(H5Screate_simple(narrow(sizes.size()), sizes.data(), nullptr));
}

/// The part `box` of a dataset.
Id selection_of(hid_t dataset, const Box& box) {
  std::vector<hsize_t> start;
  std::vector<hsize_t> count;
  for (const Range range : box) {
    start.push_back(range.begin);
    count.push_back(range.size());
  }
  Id space(H5Dget_space(dataset));
  check(H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr));
  return space;
}

Id text_type(std::size_t length) {
  Id type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type, length));
  check(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

std::vector<const char*> pointers_to(std::span<const std::string> texts) {
  std::vector<const char*> pointers;
  pointers.reserve(texts.size());
  for (const std::string& text : texts) pointers.push_back(text.c_str());
  return pointers;
}

/// The strings that `read` gives, with so many of fixed length `together` in each.
std::vector<std::string> texts_from(hid_t type, hid_t space, Index together,
                                    const std::function<herr_t(void*)>& read) {
  const Index count = check(H5Sget_simple_extent_npoints(space));
  std::vector<std::string> texts;
  if (count == 0 || to_double(count) * static_cast<double>(H5Tget_size(type)) > gibibyte)
    return texts;
  if (H5Tis_variable_str(type) > 0) {
    std::vector<char*> pointers(count);
    check(read(static_cast<void*>(pointers.data())));
    for (char* text : pointers) {
      texts.emplace_back(text == nullptr ? "" : text);
      H5free_memory(text);
    }
    return texts;
  }
  std::string all(count * H5Tget_size(type), '\0');
  check(read(all.data()));
  const std::size_t length = together * H5Tget_size(type);
  for (Index i = 0; i < count / together; ++i) {
    const std::string text = all.substr(i * length, length);
    texts.push_back(text.substr(0, text.find('\0')));
  }
  return texts;
}

void write_attribute(hid_t object, const char* name, hid_t type, const Extent& extent,
                     const void* values) {
  const Id attribute(H5Acreate2(object, name, type, make_space(extent), H5P_DEFAULT, H5P_DEFAULT));
  check(H5Awrite(attribute, type, values));
}

/// Runs `work` in silence. An error of the disk goes to `report`, which must throw: it is the cause
/// of whatever else `work` has thrown, and spoils its result if it has thrown nothing.
void watching_the_disk(const std::function<void()>& work,
                       const std::function<void(const DiskError&)>& report) {
  const Quiet quiet;
  try {
    work();
  } catch (...) {
    if (const auto error = take_disk_error()) report(*error);
    throw;
  }
  if (const auto error = take_disk_error()) report(*error);
}

}  // namespace

Quiet::Quiet() {
  if (printing().silencers++ > 0) return;
  H5Eget_auto2(H5E_DEFAULT, &printing().function, &printing().data);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Quiet::~Quiet() {
  if (--printing().silencers == 0) H5Eset_auto2(H5E_DEFAULT, printing().function, printing().data);
}

Failure::Failure() : Failure(read_error_stack()) {}

void reading(const fs::path& path, const std::function<void()>& work) {
  try {
    watching_the_disk(work, [](const DiskError& error) {
      if (error.code == std::errc::operation_would_block)
        refuse(error.file.string(), "another program has it open for writing", "close it there");
      check_read(error.file, error.code);
    });
  } catch (const Failure& failure) {
    using enum Failure::Cause;
    const std::string_view cause = failure.what();
    if (failure.cause == cut_short) refuse_damaged(path, "it is cut short");
    if (failure.cause == external_read)
      throw Error(Error::Code::disk, path.string(), cause, "check the file system, and run again");
    if (failure.cause == missing_filter) {
      refuse(path.string(), cause, "set HDF5_PLUGIN_PATH to its plug-in, or compress with gzip");
    }
    refuse_damaged(path, fmt::format("it is damaged or cannot be read ({})", cause));
  }
}

void writing(const fs::path& path, const std::function<void()>& work) {
  try {
    watching_the_disk(work, [&](const DiskError& error) { check_written(path, error.code); });
  } catch (const Failure& failure) {
    throw Error(Error::Code::disk, path.string(),
                fmt::format("it cannot be written ({})", failure.what()),
                "check the file system, its free space and your quota");
  }
}

Id checked_access() {
  Id access(H5Pcreate(H5P_FILE_ACCESS));
  check(H5Pset_driver(access, check(checked_driver()), nullptr));
  return access;
}

Id open_to_read(const fs::path& path) {
  return Id(H5Fopen(path.c_str(), H5F_ACC_RDONLY, checked_access()));
}

bool has_link(hid_t group, const std::string& name) {
  return H5Lexists(group, name.c_str(), H5P_DEFAULT) > 0;
}

Extent dataset_extent(hid_t dataset) {
  const Id space(H5Dget_space(dataset));
  std::vector<hsize_t> sizes(check(H5Sget_simple_extent_ndims(space)));
  check(H5Sget_simple_extent_dims(space, sizes.data(), nullptr));
  Extent extent;
  for (const hsize_t size : sizes)
    extent.push_back(static_cast<Index>(std::min<hsize_t>(size, unlimited)));
  return extent;
}

Id value_type(bool complex, const char* real_name, const char* imaginary_name) {
  if (!complex) return Id(H5Tcopy(H5T_NATIVE_DOUBLE));
  Id type(H5Tcreate(H5T_COMPOUND, complex_bytes));
  check(H5Tinsert(type, real_name, 0, H5T_NATIVE_DOUBLE));
  check(H5Tinsert(type, imaginary_name, real_bytes, H5T_NATIVE_DOUBLE));
  return type;
}

Id create_dataset(hid_t file, const std::string& name, hid_t type, const Extent& extent,
                  bool placed) {
  const Id links(H5Pcreate(H5P_LINK_CREATE));
  check(H5Pset_create_intermediate_group(links, 1));
  const Id layout(H5Pcreate(H5P_DATASET_CREATE));
  if (placed) {
    check(H5Pset_alloc_time(layout, H5D_ALLOC_TIME_EARLY));
    check(H5Pset_fill_time(layout, H5D_FILL_TIME_NEVER));
  }
  return Id(H5Dcreate2(file, name.c_str(), type, make_space(extent), links, layout, H5P_DEFAULT));
}

void read_box(hid_t dataset, hid_t type, const Box& box, void* values) {
  if (volume(box) == 0) return;
  check(H5Dread(dataset, type, make_space(extent_of(box)), selection_of(dataset, box), H5P_DEFAULT,
                values));
}

bool has_attribute(hid_t object, const char* name) { return check(H5Aexists(object, name)) > 0; }

H5T_class_t attribute_class(hid_t object, const char* name) {
  if (!has_attribute(object, name)) return H5T_NO_CLASS;
  return H5Tget_class(Id(H5Aget_type(Id(H5Aopen(object, name, H5P_DEFAULT)))));
}

std::vector<double> number_attribute(hid_t object, const char* name) {
  const H5T_class_t kind = attribute_class(object, name);
  if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM) return {};
  const Id attribute(H5Aopen(object, name, H5P_DEFAULT));
  std::vector<double> numbers(check(H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute)))));
  if (!numbers.empty()) check(H5Aread(attribute, H5T_NATIVE_DOUBLE, numbers.data()));
  return numbers;
}

std::vector<std::string> text_attribute(hid_t object, const char* name) {
  if (attribute_class(object, name) != H5T_STRING) return {};
  const Id attribute(H5Aopen(object, name, H5P_DEFAULT));
  const Id type(H5Aget_type(attribute));
  return texts_from(type, Id(H5Aget_space(attribute)), 1,
                    [&](void* buffer) { return H5Aread(attribute, type, buffer); });
}

std::map<std::string, std::string> text_attributes(hid_t object) {
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5A_info_t*, void* data) {
    static_cast<std::vector<std::string>*>(data)->emplace_back(name);
    return 0;
  };
  check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, collect, &names));
  std::map<std::string, std::string> attributes;
  for (const std::string& name : names) {
    const std::vector<std::string> texts = text_attribute(object, name.c_str());
    if (!texts.empty()) attributes[name] = join(texts, " ");
  }
  return attributes;
}

std::vector<std::string> dataset_texts(hid_t dataset, Index together) {
  const Id type(H5Dget_type(dataset));
  return texts_from(type, Id(H5Dget_space(dataset)), together, [&](void* buffer) {
    return H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, buffer);
  });
}

Id write_texts(hid_t file, const std::string& name, const Extent& extent,
               std::span<const std::string> texts) {
  const std::vector<const char*> pointers = pointers_to(texts);
  const Id type = text_type(H5T_VARIABLE);
  Id dataset(H5Dcreate2(file, name.c_str(), type, make_space(extent), H5P_DEFAULT, H5P_DEFAULT,
                        H5P_DEFAULT));
  check(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                 static_cast<const void*>(pointers.data())));
  return dataset;
}

void set_attribute(hid_t object, const char* name, Index value) {
  write_attribute(object, name, H5T_NATIVE_INT64, {}, &value);
}

void set_attribute(hid_t object, const char* name, const std::string& text) {
  write_attribute(object, name, text_type(text.size() + 1), {}, text.c_str());
}

void set_axis_names(hid_t dataset, const std::vector<std::string>& names) {
  const std::vector<const char*> pointers = pointers_to(names);
  write_attribute(dataset, "DIMENSION_LABELS", text_type(H5T_VARIABLE), {std::ssize(names)},
                  static_cast<const void*>(pointers.data()));
}

}  // namespace tqdeim::io::hdf5
