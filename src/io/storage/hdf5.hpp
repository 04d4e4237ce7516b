#pragma once

#include <hdf5.h>

#include <array>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "io/storage/boxes.hpp"
#include "io/storage/posix.hpp"

/// A thin layer over HDF5, with owners for its handles. Nothing here is collective.
namespace tqdeim::io::hdf5 {

/// Keeps HDF5 from printing its error stack while any of these lives.
class Quiet {
 public:
  Quiet();
  ~Quiet();
  Quiet(const Quiet&) = delete;
  Quiet& operator=(const Quiet&) = delete;
};

/// What the innermost failed call of HDF5 said.
class Failure : public std::runtime_error {
 public:
  enum class Cause : std::uint8_t { other, cut_short, external_read, missing_filter };
  struct Report {
    Cause cause = Cause::other;
    std::string words;
  };

  Failure();
  Cause cause;

 private:
  explicit Failure(const Report& report) : std::runtime_error(report.words), cause(report.cause) {}
};

template <class Status>
Status check(Status status) {
  if (status < 0) throw Failure();
  return status;
}

/// Owns any kind of identifier.
class Id {
 public:
  Id() = default;
  explicit Id(hid_t id) : id_(check(id)) {}
  ~Id() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  Id(Id&& other) noexcept : id_(other.release()) {}
  Id& operator=(Id&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }

  operator hid_t() const { return id_; }
  hid_t release() { return std::exchange(id_, H5I_INVALID_HID); }

 private:
  hid_t id_ = H5I_INVALID_HID;
};

/// Runs `work`, and refuses the file if HDF5 fails in it, unless the disk is to blame. Every call
/// on an open file belongs inside this or `writing`, since only they see the disk's errors.
void reading(const fs::path& path, const std::function<void()>& work);
/// Runs `work`, and blames the system if HDF5 or the disk fails in it.
void writing(const fs::path& path, const std::function<void()>& work);

/// Properties with which one process opens a file through the driver of hdf5_driver.hpp.
Id checked_access();
Id open_to_read(const fs::path& path);

/// The text that `get(buffer, size)` gives.
template <class Get>
std::string name_from(const Get& get) {
  std::array<char, 4096> name{};
  check(get(name.data(), name.size() - 1));
  return name.data();
}

bool has_link(hid_t group, const std::string& name);
Extent dataset_extent(hid_t dataset);
/// A double, or two of them as the compound that h5py takes for a complex number.
Id value_type(bool complex, const char* real_name = "r", const char* imaginary_name = "i");

/// Contiguous, with nothing written to it. If `placed`, its place in the file is fixed at once.
Id create_dataset(hid_t file, const std::string& name, hid_t type, const Extent& extent,
                  bool placed);
void read_box(hid_t dataset, hid_t type, const Box& box, void* values);

bool has_attribute(hid_t object, const char* name);
/// H5T_NO_CLASS if it is absent.
H5T_class_t attribute_class(hid_t object, const char* name);
/// Empty if the attribute is absent or of another kind.
std::vector<double> number_attribute(hid_t object, const char* name);
std::vector<std::string> text_attribute(hid_t object, const char* name);
/// All that are texts, with spaces between the entries of each.
std::map<std::string, std::string> text_attributes(hid_t object);

/// The entries of a dataset of strings. So many single characters `together` make one.
std::vector<std::string> dataset_texts(hid_t dataset, Index together);
Id write_texts(hid_t file, const std::string& name, const Extent& extent,
               std::span<const std::string> texts);
void set_attribute(hid_t object, const char* name, Index value);
void set_attribute(hid_t object, const char* name, const std::string& text);
/// The labels that h5py shows as `dataset.dims[i].label`.
void set_axis_names(hid_t dataset, const std::vector<std::string>& names);

}  // namespace tqdeim::io::hdf5
