#include "io/formats/matlab5_header.hpp"

#include <algorithm>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "io/storage/inflated.hpp"

namespace tqdeim::io {
namespace {

constexpr Index matrix_type = 14;
constexpr Index compressed_type = 15;

/// The entry `number` of a table of kinds and widths, in which '-' stands for no number.
std::optional<Encoding> entry_of(Index number, std::string_view kinds, std::string_view widths) {
  if (number >= std::ssize(kinds) || kinds[number] == '-') return {};
  return Encoding{kinds[number], widths[number] - '0'};
}

/// From miINT8, which is 1, to miUINT64.
std::optional<Encoding> encoding_of_type(Index type) {
  return entry_of(type, "-iuiuiuf-f--iu", "-1122444-8--88");
}

/// From mxDOUBLE_CLASS, which is 6, to mxUINT64_CLASS.
std::optional<Encoding> encoding_of_class(Index number) {
  return entry_of(number, "------ffiuiuiuiu", "------8411224488");
}

/// Walks over elements, each of which is a tag with a type and a length, and then its content.
class Elements {
 public:
  struct Element {
    Index type = 0;
    Range content;
  };

  /// Those inside a variable.
  Elements(const std::shared_ptr<ByteSource>& file, fs::path name, Range element, bool compressed)
      : name_(std::move(name)),
        big_endian_(file->peek(126, 2) == "MI"),
        bytes_(compressed ? inflated(file, element, name_) : file),
        rest_(compressed ? Range{0, unlimited} : element) {}

  [[nodiscard]] Index position() const { return rest_.begin; }
  void move_to(Index position) { rest_.begin = position; }

  Element next() {
    if (rest_.size() < 8) damaged();
    const std::string tag = bytes_->peek(rest_.begin, 8);
    const Index first = word(tag, 0);
    // Up to four bytes lie within the tag, and their length in the upper half of its first word.
    const Index small = first >> 16U;
    const Index begin = rest_.begin + (small > 0 ? 4 : 8);
    const Range content{begin, begin + (small > 0 ? small : word(tag, 1))};
    if (small > 4 || (content.end > rest_.end)) damaged();
    rest_.begin += round_up(content.end - rest_.begin, 8);
    return {first % 65536, content};
  }

  /// The content of the next element, which must be short.
  std::string next_content() {
    const Range content = next().content;
    if (content.size() > 64 * kibibyte) damaged();
    return bytes_->peek(content.begin, content.size());
  }

  [[nodiscard]] Index word(std::string_view bytes, Index number) const {
    if (4 * number + 4 > std::ssize(bytes)) damaged();
    return number_in_bytes(bytes.substr(4 * number, 4), big_endian_);
  }

  std::unique_ptr<Array> next_array(const Extent& extent) {
    const auto [type, content] = next();
    auto encoding = encoding_of_type(type);
    if (!encoding || content.size() / encoding->bytes != product(extent)) damaged();
    encoding->big_endian = big_endian_;
    return make_raw_array(bytes_, content.begin, *encoding, extent);
  }

 private:
  [[noreturn]] void damaged() const {
    refuse_damaged(name_, "it is damaged (the header of a variable makes no sense)");
  }

  fs::path name_;
  bool big_endian_;
  std::shared_ptr<ByteSource> bytes_;
  Range rest_;
};

/// Nothing for text, cells, structs, objects and sparse matrices.
std::optional<MatlabVariable> variable_in(Elements elements, Range element, bool compressed) {
  if (compressed) {
    const auto [type, content] = elements.next();
    if (type != matrix_type || content.empty()) return {};
    elements.move_to(content.begin);
  }
  const Index flags = elements.word(elements.next_content(), 0);
  auto encoding = encoding_of_class(flags % 256);
  if (!encoding) return {};
  encoding->complex = (flags & 0x800) != 0;
  Extent extent;
  const std::string sizes = elements.next_content();
  for (Index axis = std::max<Index>(std::ssize(sizes) / 4, 1) - 1; axis >= 0; --axis)
    extent.push_back(elements.word(sizes, axis));
  std::string name = elements.next_content();
  name.erase(std::min(name.find('\0'), name.size()));
  // MATLAB keeps the data of objects in a variable without a name.
  if (name.empty()) return {};
  return MatlabVariable{name, extent, *encoding, element, compressed, elements.position()};
}

}  // namespace

std::vector<MatlabVariable> read_matlab5_header(const std::shared_ptr<ByteSource>& file,
                                                const fs::path& name) {
  const bool big_endian = file->peek(126, 2) == "MI";
  std::vector<MatlabVariable> variables;
  for (Range element{0, 128}; element.end != file->size();) {
    const Index type = number_in_bytes(file->peek(element.end, 4), big_endian);
    const Index length = number_in_bytes(file->peek(element.end + 4, 4), big_endian);
    element = {element.end + 8, element.end + 8 + length};
    if (element.end > file->size()) refuse_damaged(name, "it is cut short");
    if (element.empty()) continue;
    const bool compressed = type == compressed_type;
    if (!compressed && type != matrix_type)
      refuse_damaged(name, fmt::format("it is damaged (no variable has the type {})", type));
    if (auto variable = variable_in({file, name, element, compressed}, element, compressed))
      variables.push_back(std::move(*variable));
  }
  return variables;
}

std::unique_ptr<Array> open_matlab5_part(const std::shared_ptr<ByteSource>& file,
                                         const fs::path& name, const MatlabVariable& variable,
                                         bool imaginary) {
  Elements elements(file, name, variable.element, variable.compressed);
  elements.move_to(variable.values);
  if (imaginary) elements.next();
  return elements.next_array(variable.extent);
}

}  // namespace tqdeim::io
