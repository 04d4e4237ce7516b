#include "io/meshes/vtk_document.hpp"

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/storage/byte_cursor.hpp"

namespace tqdeim::io {
namespace {

VtkFraming framing_of(pugi::xml_node root, const fs::path& path) {
  const std::string compressor = root.attribute("compressor").value();
  const std::array<std::string, 4> names{"", "vtkZLibDataCompressor", "vtkLZ4DataCompressor",
                                         "vtkLZMADataCompressor"};
  const auto* known = std::ranges::find(names, compressor);
  if (known == names.end()) {
    refuse(path.string(), fmt::format("its compressor '{}' is unknown", compressor),
           "use zlib, LZ4 or LZMA");
  }
  return {path, std::string_view(root.attribute("header_type").value()).ends_with("64") ? 8 : 4,
          std::string_view(root.attribute("byte_order").value()) == "BigEndian",
          static_cast<VtkCompressor>(known - names.begin())};
}

/// Copies the tags of a file. In the place of the values of an array it puts where they are, as
/// <Values begin="" end=""/>. XML parsers cannot do this, and the appended bytes are not XML at
/// all.
class TagScanner {
 public:
  TagScanner(const std::shared_ptr<ByteSource>& source, const fs::path& path)
      : framing{path}, source_(source), cursor_(source, {0, unlimited}) {
    for (skip_text(); !cursor_.at_end() && appended < 0; skip_text()) take(next_tag());
  }

  std::string tags;
  VtkFraming framing;
  Index appended = -1;

 private:
  void skip_to(char wanted) {
    cursor_.skip_until([=](char letter) { return letter == wanted; });
  }

  void skip_text() {
    cursor_.skip_blanks();
    const Index begin = cursor_.position();
    if (appended >= 0 || cursor_.ahead(1) == "<") return;
    if (depth_in_array_ == 1 && binary_) jump_over_binary(begin);
    skip_to('<');
    if (depth_in_array_ == 1)
      tags += fmt::format(R"(<Values begin="{}" end="{}"/>)", begin, cursor_.position());
  }

  void jump_over_binary(Index begin) {
    try {
      cursor_.move_to(VtkBinary(source_, begin, true, framing).end);
    } catch (const Error& error) {
      // It is refused when it is used.
      if (error.kind() != Error::Kind::input) throw;
    }
    cursor_.skip_blanks();
    if (cursor_.ahead(1) != "<") cursor_.move_to(begin);
  }

  std::string next_tag() {
    const bool comment = cursor_.ahead(4) == "<!--";
    char quote = 0;
    Index dashes = 0;
    const auto closes = [&](char letter) {
      if (letter == '>' && (comment ? dashes >= 2 : quote == 0)) return true;
      dashes = letter == '-' ? dashes + 1 : 0;
      if (letter == '"' || letter == '\'')
        quote = quote == 0 ? letter : quote == letter ? '\0' : quote;
      return false;
    };
    std::string tag(cursor_.take_until(closes, mebibyte));
    if (cursor_.ahead(1) != ">") refuse_damaged(framing.file, "it is cut short");
    cursor_.move_to(cursor_.position() + 1);
    return comment ? "" : tag + ">";
  }

  void take(const std::string& tag) {
    tags += tag;
    if (std::ssize(tags) > most_xml_bytes)
      refuse(framing.file.string(), "it has over 256 MiB of tags", "write fewer pieces");
    if (tag.empty() || tag.ends_with("/>") || tag.starts_with("<?") || tag.starts_with("<!"))
      return;
    const auto alone = [&] {
      return parse_xml(tag.substr(0, tag.size() - 1) + "/>", framing.file);
    };
    if (depth_in_array_ > 0) {
      depth_in_array_ += tag.starts_with("</") ? -1 : 1;
    } else if (tag.starts_with("<DataArray")) {
      depth_in_array_ = 1;
      binary_ = alone()->first_child().attribute("format").value() == std::string_view("binary");
    } else if (tag.starts_with("<VTKFile")) {
      framing = framing_of(alone()->first_child(), framing.file);
    } else if (tag.starts_with("<AppendedData")) {
      skip_to('_');
      appended = cursor_.position() + 1;
      tags += "</AppendedData></VTKFile>";
    }
  }

  std::shared_ptr<ByteSource> source_;
  ByteCursor cursor_;
  Index depth_in_array_ = 0;
  bool binary_ = false;
};

std::optional<Encoding> encoding_named(std::string_view type, bool big_endian) {
  for (const auto& [start, kind] :
       {std::pair{std::string_view("Float"), 'f'}, {"Int", 'i'}, {"UInt", 'u'}}) {
    if (!type.starts_with(start)) continue;
    const Index bits = parse_whole(type.substr(start.size())).value_or(0);
    const Encoding encoding{kind, bits / 8, false, big_endian};
    if (bits % 8 == 0 && encoding.known()) return encoding;
  }
  return std::nullopt;
}

/// Where one array lies, and how.
struct VtkArray {
  std::shared_ptr<KeptFile> file;
  VtkFraming framing;
  std::string name;
  Encoding encoding;
  bool text = false;
  bool base64 = false;
  bool of_cells = false;  ///< DOLFIN pads these, and VTK reads only as much as it needs
  Range part{};           ///< of the file; the end of a binary array is in its header
  std::shared_ptr<TextMarks> marks = std::make_shared<TextMarks>();

  [[nodiscard]] std::unique_ptr<Array> open(Index size) const {
    if (text || size == 0) return make_text_array(file->open(), part, size, marks, framing.file);
    const auto bytes = VtkBinary(file->open(), part.begin, base64, framing).bytes;
    if (bytes->size() < size * encoding.bytes ||
        (bytes->size() > size * encoding.bytes && !of_cells)) {
      refuse_damaged(framing.file,
                     fmt::format("its array '{}' has {}, and its mesh needs {}", name,
                                 counted(bytes->size() / encoding.bytes, "value"), size));
    }
    return make_raw_array(bytes, 0, encoding, {size});
  }

  /// A digest of the bytes as they are stored, which is many times quicker than decoding them.
  [[nodiscard]] std::string signature() const {
    const auto source = file->open();
    const Index end = text ? part.end : VtkBinary(source, part.begin, base64, framing).end;
    std::string all = fmt::format("{} {} {}", encoding.name(), encoding.big_endian, text);
    for_each_piece({part.begin, end}, mebibyte, [&](Range piece) {
      all +=
          fmt::format(" {:x}", std::hash<std::string>()(source->peek(piece.begin, piece.size())));
    });
    return all;
  }
};

}  // namespace

VtkDocument::VtkDocument(const fs::path& path) : file_(std::make_shared<KeptFile>(path)) {
  const TagScanner scanner(file_->open(), path);
  framing_ = scanner.framing;
  appended_ = scanner.appended;
  tags_ = parse_xml(scanner.tags, path);
  if (content().empty()) refuse_damaged(path, "it has no element of the type that it names");
}

VtkDocument::Sized VtkDocument::list_of(pugi::xml_node array) const {
  const std::string format = array.attribute("format").value();
  const std::string type = array.attribute("type").value();
  const auto encoding = encoding_named(type, framing_.big_endian);
  auto stored = std::make_shared<VtkArray>(
      VtkArray{file_, framing_, array.attribute("Name").value(), encoding.value_or(Encoding()),
               true, true, std::string_view(array.parent().name()) == "Cells"});
  if (format == "appended" && appended_ >= 0) {
    stored->part.begin = stored->part.end =
        appended_ + count_attribute(array, "offset", -1, path());
    stored->text = false;
    stored->base64 =
        root().child("AppendedData").attribute("encoding").value() != std::string_view("raw");
  } else if (const pugi::xml_node values = array.child("Values")) {
    stored->part = {count_attribute(values, "begin", -1, path()),
                    count_attribute(values, "end", -1, path())};
    stored->part.end = std::min(stored->part.end, file_->open()->size());
    stored->text = format != "binary";
  }
  return [stored, type, known = encoding.has_value()](Index size) {
    return or_refused_later([&]() -> StoredList {
      const fs::path& file = stored->framing.file;
      if (!known) {
        refuse(file.string(),
               type.empty() ? "it lacks an array of its mesh"
                            : fmt::format("its array '{}' is of the type {}", stored->name, type),
               "write integers or floating-point numbers");
      }
      if (size < 0 || size > StoredList::most)
        refuse_damaged(file, fmt::format("its array '{}' has no valid size", stored->name));
      return {size, stored->encoding.name(), [=] { return stored->open(size); },
              [=] { return size == 0 ? "" : stored->signature(); },
              [=] {
                // The header of a binary array says whether it is whole.
                if (!stored->text) const auto opened = stored->open(size);
                return std::vector<fs::path>();
              }};
    });
  };
}

}  // namespace tqdeim::io
