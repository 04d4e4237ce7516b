#include "core/failure.hpp"
#include "io/raw_array.hpp"

#if TQDEIM_WITH_MATIO
#include <matio.h>

#include <algorithm>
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
  MatlabArray(fs::path path, MatHandle file, const std::string& name)
      : path_(std::move(path)),
        file_(std::move(file)),
        header_(Mat_VarReadInfo(file_.get(), name.c_str()), Mat_VarFree) {
    const auto encoding = header_ ? encoding_of(*header_) : std::nullopt;
    if (!encoding) refuse_damaged(path_, "it changed while it was read");
    encoding_ = *encoding;
  }

  void read(const Box& box, std::span<double> values) override {
    std::vector<int> start;
    std::vector<int> edge;
    for (auto range = box.rbegin(); range != box.rend(); ++range) {
      start.push_back(narrow(range->begin));
      edge.push_back(narrow(range->size()));
    }
    std::vector<int> stride(box.size(), 1);
    const Index count = volume(box);
    const bool direct =
        encoding_.kind == 'f' && encoding_.value_bytes() == real_bytes && !encoding_.complex;
    std::vector<char> bytes(direct ? 0 : count * encoding_.value_bytes());
    mat_complex_split_t parts{bytes.data(), bytes.data() + bytes.size() / 2};
    void* target = direct ? static_cast<void*>(values.data()) : bytes.data();
    if (Mat_VarReadData(file_.get(), header_.get(), encoding_.complex ? &parts : target,
                        start.data(), stride.data(), edge.data()) != 0 &&
        complaint().empty()) {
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

 private:
  fs::path path_;
  MatHandle file_;
  Header header_;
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
    return std::make_unique<MatlabArray>(path_, file_, variable.name);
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
