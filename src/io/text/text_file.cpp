#include "io/text/text_file.hpp"

#include <algorithm>
#include <array>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

void append_utf8(std::string& text, Index code) {
  const int tail = (code >= 0x80 ? 1 : 0) + (code >= 0x800 ? 1 : 0) + (code >= 0x10000 ? 1 : 0);
  constexpr std::array<Index, 4> leads{0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(leads.at(tail) + (code >> (6 * tail)));
  for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80 + (code >> (6 * i)) % 64);
}

std::string from_utf16(std::string_view bytes, bool big_endian) {
  std::string text;
  const auto unit = [&](std::size_t i) { return number_in_bytes(bytes.substr(i, 2), big_endian); };
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    Index code = unit(i);
    if (code / 1024 == 0x36 && i + 3 < bytes.size() && unit(i + 2) / 1024 == 0x37) {
      i += 2;
      code = 0x10000 + code % 1024 * 1024 + unit(i) % 1024;
    }
    append_utf8(text, code);
  }
  return text;
}

}  // namespace

std::string plain_text(std::string_view bytes) {
  std::string text(bytes);
  if (bytes.size() >= 2) {
    if (bytes.starts_with("\xff\xfe") || bytes[1] == '\0') text = from_utf16(bytes, false);
    if (bytes.starts_with("\xfe\xff") || bytes[0] == '\0') text = from_utf16(bytes, true);
  }
  if (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
  replace_all(text, "\r\n", "\n");
  std::ranges::replace(text, '\r', '\n');
  return text;
}

std::string read_text(const fs::path& path) {
  InputFile file(path);
  if (file.size() > 2 * gibibyte)
    refuse(path.string(), "it is text of over 2 GiB", "use a binary format");
  return plain_text(file.peek(0, file.size()));
}

std::string csv_text(std::string_view text) {
  std::string cell(text);
  if (!cell.empty() && std::string_view("=+-@\t\r").find(cell[0]) != std::string_view::npos)
    cell.insert(0, "'");
  if (cell.find_first_of(",;\"\t\n\r#") == std::string::npos) return cell;
  replace_all(cell, "\"", "\"\"");
  return '"' + cell + '"';
}

}  // namespace tqdeim::io
