#include "io/formats/npy_header.hpp"

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

/// The text from the value of `key` on, in the literal of a Python dictionary.
std::string_view value_of(std::string_view text, std::string_view key) {
  for (const char quote : {'\'', '"'}) {
    const auto found = text.rfind(fmt::format("{0}{1}{0}", quote, key));
    if (found == std::string_view::npos) continue;
    const std::string_view rest = trim(text.substr(found + key.size() + 2));
    if (rest.starts_with(':')) return trim(rest.substr(1));
  }
  return {};
}

std::optional<Extent> shape_of(std::string_view text) {
  const auto end = text.find(')');
  if (!text.starts_with('(') || end == std::string_view::npos) return {};
  std::vector<std::string> words = split(text.substr(1, end - 1), ',');
  if (words.back().empty()) words.pop_back();
  Extent shape;
  for (std::string& word : words) {
    if (word.ends_with('L')) word.pop_back();  // Python 2
    shape.push_back(parse_whole(word).value_or(-1));
    if (shape.back() < 0) return {};
  }
  return shape;
}

}  // namespace

NpyHeader read_npy_header(ByteSource& source, const fs::path& name) {
  const std::string head = source.peek(0, 10);
  if (head.size() < 10) refuse_damaged(name, "it is cut short");
  if (!head.starts_with("\x93NUMPY") || head[6] < 1 || head[6] > 3) {
    refuse_damaged(name, "it is not version 1, 2 or 3 of the .npy format");
  }
  const std::string rest = source.peek(10, head[6] == 1 ? 0 : 2);
  const Index length = number_in_bytes(head.substr(8) + rest, false);
  NpyHeader header;
  header.data_start = 10 + std::ssize(rest) + length;
  if (header.data_start > source.size()) refuse_damaged(name, "it is cut short");
  const std::string text = source.peek(header.data_start - length, std::min(length, mebibyte));

  const std::string_view type = value_of(text, "descr");
  const std::string_view order = value_of(text, "fortran_order");
  const auto shape = shape_of(value_of(text, "shape"));
  if (type.empty() || !shape || !(order.starts_with("True") || order.starts_with("False"))) {
    refuse_damaged(name, "its .npy header makes no sense");
  }
  header.type = type[0] == '[' ? "records" : type.substr(1, type.find(type[0], 1) - 1);
  header.encoding = numpy_encoding(header.type);
  header.fortran_order = order.starts_with("True");
  header.shape = *shape;
  if (header.encoding &&
      product(*shape) > (source.size() - header.data_start) / header.encoding->value_bytes()) {
    refuse_damaged(name, fmt::format("it is cut short: it has too few bytes for {} values",
                                     extent_text(*shape)));
  }
  return header;
}

}  // namespace tqdeim::io
