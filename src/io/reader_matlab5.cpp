#include "core/failure.hpp"
#include "io/raw_array.hpp"

#if TQDEIM_WITH_MATIO
#include <matio.h>

#include <algorithm>
#include <array>
#include <bit>

#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

using MatHandle = std::shared_ptr<mat_t>;
using Header = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

/// matio reports a damaged stream only to its log, and goes on.
std::string& complaint() {
  static std::string text;
  return text;
}

void check_log(const fs::path& path) {
  if (complaint().empty()) return;
  refuse_damaged(path, fmt::format("it is damaged ({})", std::exchange(complaint(), {})));
}

/// matio takes a file that ends early for one with fewer variables, or pads it.
void check_length(const fs::path& path) {
  InputFile file(path);
  const bool big_endian = file.peek(126, 2) == "MI";
  for (Index position = 128; position != file.size();) {
    position += 8 + number_in_bytes(file.peek(position + 4, 4), big_endian);
    if (position > file.size()) refuse_damaged(path, "it is cut short");
  }
}

/// The classes from double to uint64, in matio's order.
std::optional<Encoding> encoding_of(const matvar_t& header) {
  constexpr std::string_view kinds = "ffiuiuiuiu";
  constexpr std::string_view widths = "8411224488";
  const Index number = header.class_type - MAT_C_DOUBLE;
  if (number < 0 || number >= std::ssize(kinds) || header.name == nullptr || *header.name == '\0')
    return {};
  return Encoding{kinds[number], widths[number] - '0', header.isComplex != 0,
                  std::endian::native == std::endian::big};
}

class MatlabArray final : public Array {
 public:
  MatlabArray(fs::path path, MatHandle file, const Variable& variable)
      : path_(std::move(path)),
        file_(std::move(file)),
        header_(Mat_VarReadInfo(file_.get(), variable.name.c_str()), Mat_VarFree),
        extent_(variable.extent) {
    const auto encoding = header_ ? encoding_of(*header_) : std::nullopt;
    if (!encoding || header_->rank < 2) refuse_damaged(path_, "it changed while it was read");
    encoding_ = *encoding;
  }

  // matio 1.5.23 returns wrong values for some parts of an array of four or more axes. So we show
  // it the array as a matrix, read the smallest block that holds the box, and pick from that.
  void read(const Box& box, std::span<double> values) override {
    Index cut = 1;
    for (Index axis = 2; axis < std::ssize(box); ++axis) {
      if (volume(block_around(box, axis)) < volume(block_around(box, cut))) cut = axis;
    }
    const Box block = block_around(box, cut);
    header_->rank = 2;
    header_->dims[0] = product(std::span(extent_).subspan(cut));
    header_->dims[1] = product(std::span(extent_).first(cut));
    if (volume(block) == volume(box)) {
      read_block(block, values);
      return;
    }
    std::vector<double> around(volume(block) * (encoding_.complex ? 2 : 1));
    read_block(block, around);
    Extent strides = strides_of(extent_);
    for (Index axis = 0; axis < cut; ++axis)
      strides[axis] = strides[axis] / static_cast<Index>(header_->dims[0]) * block[1].size();
    copy_strided(extent_of(box), encoding_.complex, around.data(), strides, values.data(),
                 strides_of(extent_of(box)));
  }

 private:
  /// In the matrix whose rows are the axes before `cut`.
  [[nodiscard]] Box block_around(const Box& box, Index cut) const {
    Box block{{0, 1}, {0, 1}};
    for (Index axis = 0; axis < std::ssize(box); ++axis) {
      Range& flat = block[axis < cut ? 0 : 1];
      flat = {flat.begin * extent_[axis] + box[axis].begin,
              (flat.end - 1) * extent_[axis] + box[axis].end};
    }
    return block;
  }

  void read_block(const Box& box, std::span<double> values) {
    std::array start{narrow(box[1].begin), narrow(box[0].begin)};
    std::array edge{narrow(box[1].size()), narrow(box[0].size())};
    std::array stride{1, 1};
    const Index count = volume(box);
    const bool direct =
        encoding_.kind == 'f' && encoding_.value_bytes() == real_bytes && !encoding_.complex;
    std::vector<char> bytes(direct ? 0 : count * encoding_.value_bytes());
    mat_complex_split_t parts{bytes.data(), bytes.data() + bytes.size() / 2};
    void* target = direct ? static_cast<void*>(values.data()) : bytes.data();
    if (encoding_.complex) target = &parts;
    // Of a block of whole columns, matio ignores where it starts.
    const int status =
        header_->dims[0] == static_cast<std::size_t>(box[1].size())
            ? Mat_VarReadDataLinear(file_.get(), header_.get(), target,
                                    narrow(box[0].begin * box[1].size()), 1, narrow(count))
            : Mat_VarReadData(file_.get(), header_.get(), target, start.data(), stride.data(),
                              edge.data());
    if (status != 0 && complaint().empty()) {
      complaint() = "its values cannot be read";
    }
    check_log(path_);
    if (direct) return;
    if (!encoding_.complex) {
      decode(encoding_, bytes.data(), values);
      return;
    }
    for (Index i = 0; i < 2 * count; ++i) {
      decode(encoding_, &bytes[(i % 2 * count + i / 2) * encoding_.bytes], values.subspan(i, 1));
    }
  }

  fs::path path_;
  MatHandle file_;
  Header header_;
  Extent extent_;
  Encoding encoding_;
};

class MatlabFile final : public DataFile {
 public:
  explicit MatlabFile(fs::path path) : path_(std::move(path)) {
    format = "MATLAB 5";
    check_length(path_);
    complaint().clear();
    Mat_LogInitFunc("tqdeim", [](int level, char* message) {
      if (level <= MATIO_LOG_LEVEL_CRITICAL && complaint().empty()) complaint() = message;
    });
    mat_t* file = Mat_Open(path_.c_str(), MAT_ACC_RDONLY);
    if (file == nullptr) refuse_damaged(path_, "its MATLAB header makes no sense");
    file_ = MatHandle(file, Mat_Close);
    while (const Header header{Mat_VarReadNextInfo(file), Mat_VarFree}) {
      const auto encoding = encoding_of(*header);
      if (!encoding) continue;
      Extent extent(header->dims, header->dims + header->rank);
      std::ranges::reverse(extent);
      variables.push_back({header->name, extent, encoding->name(), encoding->complex, true});
      // Each read of a compressed variable decodes it from its start.
      if (header->compression != MAT_COMPRESSION_NONE) variables.back().chunk = extent;
    }
    check_log(path_);
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return std::make_unique<MatlabArray>(path_, file_, variable);
  }

 private:
  fs::path path_;
  MatHandle file_;
};

}  // namespace
}  // namespace tqdeim::io
#endif

std::unique_ptr<tqdeim::io::DataFile> tqdeim::io::open_matlab5(const fs::path& path) {
#if TQDEIM_WITH_MATIO
  return std::make_unique<MatlabFile>(path);
#else
  refuse(path.string(), "this build reads no MATLAB 5 files",
         "save with -v7.3, or build with -DTQDEIM_WITH_MATIO=ON");
#endif
}
