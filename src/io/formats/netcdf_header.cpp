#include "io/formats/netcdf_header.hpp"

#include <array>

#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

constexpr char text_kind = 'c';

class HeaderReader {
 public:
  HeaderReader(ByteSource& file, const fs::path& name) : file_(file), name_(name) {
    const Index version = number(4) % 256;
    count_bytes_ = version == 5 ? 8 : 4;
    offset_bytes_ = version == 1 ? 4 : 8;
  }

  std::vector<ClassicVariable> variables() {
    records_ = number(count_bytes_);
    for (Index i = list(); i > 0; --i) {
      std::string name = text();
      dimensions_.emplace_back(std::move(name), number(count_bytes_));
    }
    attributes();
    std::vector<Part> parts;
    for (Index i = list(); i > 0; --i) parts.push_back(variable());

    // The parts of a record are padded to four bytes, unless there is only one.
    const Index unit = std::ranges::count(parts, true, &Part::in_records) == 1 ? 1 : 4;
    Index record = 0;
    for (const Part& part : parts) record += part.in_records ? round_up(part.bytes, unit) : 0;
    std::vector<ClassicVariable> all;
    for (auto& [variable, bytes, in_records] : parts) {
      const Index pieces = in_records ? records_ : 1;
      const double end =
          to_double(variable.start) + to_double(pieces - 1) * to_double(record) + to_double(bytes);
      if (pieces > 0 && end > to_double(file_.size())) refuse_damaged(name_, "it is cut short");
      if (in_records) variable.gap = record - bytes;
      variable.text = variable.encoding.kind == text_kind;
      if (variable.text) variable.encoding.kind = 'u';
      all.push_back(std::move(variable));
    }
    return all;
  }

 private:
  struct Part {
    ClassicVariable variable;
    Index bytes = 0;  ///< of one record, or else of all values
    bool in_records = false;
  };

  [[noreturn]] void damaged() const {
    refuse_damaged(name_, "its NetCDF header is cut short or damaged");
  }

  /// The next bytes. They are padded to four in the file.
  std::string_view take(Index count) {
    if (count > file_.size() - position_) damaged();
    if (position_ + count > std::ssize(held_))
      held_ += file_.peek(std::ssize(held_), position_ + count + 16 * kibibyte - std::ssize(held_));
    const std::string_view bytes = std::string_view(held_).substr(position_, count);
    position_ += round_up(count, 4);
    return bytes;
  }
  Index number(Index bytes) { return number_in_bytes(take(bytes), true); }
  Index count() {
    const Index value = number(count_bytes_);
    if (value > file_.size()) damaged();
    return value;
  }
  Index list() {
    take(4);
    return count();
  }
  std::string text() { return std::string(take(count())); }

  Encoding type() {
    // In the order of their numbers, from NC_BYTE to NC_UINT64.
    constexpr std::string_view kinds = "iciiffuuuiu";
    constexpr std::array<Index, 11> widths{1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};
    const Index index = number(4) - 1;
    if (index < 0 || index >= std::ssize(kinds)) damaged();
    return {kinds[index], widths.at(index), false, true};
  }

  std::map<std::string, Attribute> attributes() {
    std::map<std::string, Attribute> all;
    for (Index i = list(); i > 0; --i) {
      Attribute& attribute = all[text()];
      const Encoding encoding = type();
      const std::string bytes(take(encoding.bytes * count()));
      if (encoding.kind == text_kind) {
        attribute.text = bytes.substr(0, bytes.find('\0'));
        continue;
      }
      attribute = {std::vector<double>(bytes.size() / encoding.bytes), encoding.kind == 'f'};
      decode(encoding, bytes.data(), attribute.numbers);
    }
    return all;
  }

  Part variable() {
    Part part{{text()}};
    ClassicVariable& variable = part.variable;
    Extent piece;
    for (Index axis = count(); axis > 0; --axis) {
      const Index dimension = number(count_bytes_);
      if (dimension >= std::ssize(dimensions_)) damaged();
      // A size of 0 marks the axis of the records, which must come first.
      const auto& [name, size] = dimensions_[dimension];
      if (size == 0 && !variable.extent.empty()) damaged();
      part.in_records = part.in_records || size == 0;
      variable.axis_names.push_back(name);
      variable.extent.push_back(size == 0 ? records_ : size);
      if (size > 0) piece.push_back(size);
    }
    variable.attributes = attributes();
    variable.encoding = type();
    piece.push_back(variable.encoding.bytes);
    // Anything longer than the file is refused or has no record, and sums must not overflow.
    part.bytes = std::min(product(piece), file_.size() + 1);
    take(count_bytes_);  // its size, which is wrong beyond 4 GiB
    variable.start = number(offset_bytes_);
    return part;
  }

  ByteSource& file_;
  const fs::path& name_;
  std::string held_;
  Index position_ = 0;
  Index count_bytes_ = 4;
  Index offset_bytes_ = 4;
  Index records_ = 0;
  std::vector<std::pair<std::string, Index>> dimensions_;
};

}  // namespace

std::vector<ClassicVariable> read_netcdf_header(ByteSource& file, const fs::path& name) {
  return HeaderReader(file, name).variables();
}

}  // namespace tqdeim::io
