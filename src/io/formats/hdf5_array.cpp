#include "io/formats/hdf5_array.hpp"

#include <algorithm>

#include "core/sizes.hpp"
#include "io/formats/hdf5_sources.hpp"

namespace tqdeim::io::hdf5 {
namespace {

/// As h5py writes NumPy's float16, for which HDF5 1.10 has no name.
bool is_half_float(hid_t type) {
  std::array<std::size_t, 5> bits{};
  check(H5Tget_fields(type, bits.data(), &bits[1], &bits[2], &bits[3], &bits[4]));
  return H5Tget_size(type) == 2 && H5Tget_ebias(type) == 15 &&
         bits == std::array<std::size_t, 5>{15, 10, 5, 0, 10};
}

std::optional<NumberType> real_type(hid_t type) {
  const H5T_class_t kind = H5Tget_class(type);
  if (kind == H5T_ENUM) return real_type(Id(H5Tget_super(type)));
  if (kind != H5T_FLOAT && kind != H5T_INTEGER) return std::nullopt;
  Encoding encoding{'f', static_cast<Index>(H5Tget_size(type)), false,
                    H5Tget_order(type) == H5T_ORDER_BE};
  bool plain = std::ranges::any_of(
      std::array{H5T_IEEE_F32LE, H5T_IEEE_F32BE, H5T_IEEE_F64LE, H5T_IEEE_F64BE},
      [&](hid_t standard) { return H5Tequal(type, standard) > 0; });
  if (kind == H5T_FLOAT) plain = plain || is_half_float(type);
  if (kind == H5T_INTEGER) {
    encoding.kind = H5Tget_sign(type) == H5T_SGN_NONE ? 'u' : 'i';
    plain = encoding.known() && H5Tget_precision(type) == 8 * H5Tget_size(type);
  }
  return NumberType{encoding, plain, value_type(false)};
}

/// Parts of other files, one after the other. HDF5 would fill a partial read of them with zeros.
class ExternalBytes final : public ByteSource {
 public:
  explicit ExternalBytes(std::vector<ExternalPart> parts) : parts_(std::move(parts)) {}

  [[nodiscard]] Index size() const override { return unlimited; }

  void read(Index position, std::span<char> bytes) override {
    for (const auto& [path, range] : parts_) {
      const Index count = std::clamp<Index>(range.size() - position, 0, std::ssize(bytes));
      if (count > 0) {
        if (open_path_ != path) open_ = std::make_unique<InputFile>(path);
        open_path_ = path;
        open_->read(range.begin + position, bytes.first(count));
      }
      bytes = bytes.subspan(count);
      position = std::max<Index>(position - range.size(), 0);
    }
  }

 private:
  std::vector<ExternalPart> parts_;
  fs::path open_path_;
  std::unique_ptr<InputFile> open_;
};

class DatasetArray final : public Array {
 public:
  DatasetArray(fs::path path, hid_t file, const std::string& name)
      : path_(std::move(path)),
        dataset_(open_stored(file, name)),
        extent_(dataset_extent(dataset_)) {
    auto numbers = number_type(dataset_);
    if (!numbers) refuse_changed(path_);
    type_ = std::move(numbers->in_memory);
    complex_ = numbers->encoding.complex;
    // Values that lie in the open are read by position. HDF5 is slow at gathering and converting
    // them.
    if (!numbers->plain) return;
    if (auto parts = external_parts(dataset_); !parts.empty()) {
      raw_ = make_raw_array(std::make_unique<ExternalBytes>(std::move(parts)), 0, numbers->encoding,
                            extent_);
    } else if (const auto start = plain_start(dataset_, *numbers)) {
      raw_ = make_raw_array(std::make_unique<InputFile>(file_of(dataset_)), *start,
                            numbers->encoding, extent_);
    }
  }

  void read(const Box& box, std::span<double> values) override {
    const Box stored = overlap(box, whole_box(extent_));
    if (stored == box) {
      read_stored(box, values);
      return;
    }
    std::ranges::fill(values, NAN);
    if (volume(stored) == 0) return;
    std::vector<double> some(volume(stored) * (complex_ ? 2 : 1));
    read_stored(stored, some);
    copy_strided(extent_of(stored), complex_, some.data(), strides_of(extent_of(stored)),
                 values.data(), strides_of(extent_of(box)));
  }

 private:
  void read_stored(const Box& box, std::span<double> values) {
    if (raw_) {
      raw_->read(box, values);
    } else {
      reading(path_, [&] { read_box(dataset_, type_, box, values.data()); });
    }
  }

  fs::path path_;
  Id dataset_;
  Extent extent_;
  Id type_;
  bool complex_ = false;
  std::unique_ptr<Array> raw_;
};

}  // namespace

std::optional<NumberType> number_type(hid_t dataset) {
  const Id type(H5Dget_type(dataset));
  if (H5Tget_class(type) != H5T_COMPOUND) return real_type(type);
  if (H5Tget_nmembers(type) != 2) return std::nullopt;
  // As h5py, MATLAB and some others name the parts.
  for (const auto& [real, imaginary] : {std::pair{"r", "i"}, {"real", "imag"}, {"re", "im"}}) {
    const int first = H5Tget_member_index(type, real);
    if (first < 0 || H5Tget_member_index(type, imaginary) < 0) continue;
    const Id part(H5Tget_member_type(type, first));
    auto numbers = real_type(part);
    if (!numbers) break;
    numbers->encoding.complex = true;
    numbers->in_memory = value_type(true, real, imaginary);
    const std::size_t bytes = numbers->encoding.bytes;
    numbers->plain = numbers->plain && H5Tget_size(type) == 2 * bytes &&
                     H5Tget_member_offset(type, first) == 0 &&
                     H5Tequal(part, Id(H5Tget_member_type(type, 1 - first))) > 0;
    return numbers;
  }
  return std::nullopt;
}

std::unique_ptr<Array> open_array(const fs::path& path, hid_t file, const std::string& name) {
  return std::make_unique<DatasetArray>(path, file, name);
}

std::optional<Index> plain_start(hid_t dataset, const NumberType& numbers) {
  const haddr_t start = H5Dget_offset(dataset);
  if (!numbers.plain || start == HADDR_UNDEF || H5Dget_storage_size(dataset) == 0)
    return std::nullopt;
  return static_cast<Index>(start);
}

}  // namespace tqdeim::io::hdf5
