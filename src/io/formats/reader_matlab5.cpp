#include <array>

#include "core/sizes.hpp"
#include "io/formats/matlab5_header.hpp"

// matio is not used: when the disk fails in a compressed variable, it returns wrong values and
// reports success.
namespace tqdeim::io {
namespace {

/// MATLAB stores all real parts, and then all imaginary parts.
class SplitComplexArray final : public Array {
 public:
  SplitComplexArray(std::unique_ptr<Array> real, std::unique_ptr<Array> imaginary)
      : parts_{std::move(real), std::move(imaginary)} {}

  void read(const Box& box, std::span<double> values) override {
    const Extent ones(box.size(), 1);
    std::vector<double> numbers;
    // In slabs, so that no second copy of the box is held.
    for_each_slab(box, slab_shape(box, ones, 64 * kibibyte), ones, [&](const Box& slab) {
      numbers.resize(volume(slab));
      for (std::size_t part = 0; part < 2; ++part) {
        parts_.at(part)->read(slab, numbers);
        for (std::size_t i = 0; i < numbers.size(); ++i) values[2 * i + part] = numbers[i];
      }
      values = values.subspan(2 * numbers.size());
    });
  }

 private:
  std::array<std::unique_ptr<Array>, 2> parts_;
};

class MatlabFile final : public DataFile {
 public:
  explicit MatlabFile(fs::path path)
      : path_(std::move(path)),
        file_(std::make_shared<InputFile>(path_)),
        stored_(read_matlab5_header(file_, path_)) {
    format = "MATLAB 5";
    for (const MatlabVariable& stored : stored_) {
      variables.push_back(
          {stored.name, stored.extent, stored.encoding.name(), stored.encoding.complex, true});
      variables.back().sequential = stored.compressed;
    }
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    const MatlabVariable& stored = stored_[position_of(variable)];
    auto real = open_matlab5_part(file_, path_, stored, false);
    if (!stored.encoding.complex) return real;
    return std::make_unique<SplitComplexArray>(std::move(real),
                                               open_matlab5_part(file_, path_, stored, true));
  }

 private:
  fs::path path_;
  std::shared_ptr<ByteSource> file_;
  std::vector<MatlabVariable> stored_;
};

}  // namespace

std::unique_ptr<DataFile> open_matlab5(const fs::path& path) {
  return std::make_unique<MatlabFile>(path);
}

}  // namespace tqdeim::io
