#include "io/text/lines.hpp"

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/text/cells.hpp"

namespace tqdeim::io {
namespace {

/// Where a quoted cell starts that the line does not close. An inch sign starts none.
std::size_t open_quote_in(std::string_view line) {
  constexpr std::size_t none = std::string_view::npos;
  if (std::ranges::count(line, '"') % 2 == 0 || is_comment(line)) return none;
  for (std::size_t at = line.find('"'); at != none; at = line.find('"', at + 1)) {
    if (at > 0 && any_separator.find(line[at - 1]) == none) continue;
    const std::size_t end = closing_quote(line, at);
    if (end == none) return at;
    at = end;
  }
  return none;
}

}  // namespace

bool TextLines::next() {
  constexpr Index longest = 256 * mebibyte;
  if (std::exchange(started_, true) && !cursor_.at_end())
    cursor_.move_to(cursor_.position() + (cursor_.ahead(2) == "\r\n" ? 2 : 1));
  if (cursor_.at_end()) return false;
  mark_ = {cursor_.position(), after_++};
  text_ = cursor_.take_line(longest);
  if (std::ssize(text_) > longest)
    refuse(name_, "it has a line of over 256 MiB", "use a binary format");
  const auto has = [&](char letter) { return text_.find(letter) != std::string_view::npos; };
  if (has('"')) finish_quoted_cells();
  // Files that were joined have a byte-order mark at the start of each.
  if (text_.starts_with("\xef\xbb\xbf")) text_.remove_prefix(3);
  if (!has('\xc2') && !has('\xe2')) return true;
  changed_ = text_;
  replace_all(changed_, "\xc2\xa0", " ");
  replace_all(changed_, "\xe2\x88\x92", "-");
  text_ = changed_;
  return true;
}

void TextLines::finish_quoted_cells() {
  constexpr std::size_t none = std::string_view::npos;
  if (open_quote_in(text_) == none) return;
  const std::size_t first = text_.size();
  cursor_.move_to(mark_.position);
  // A quote that is not closed within this many bytes is a stray one.
  const std::string_view ahead = cursor_.ahead(static_cast<Index>(first) + 64 * kibibyte);
  text_ = ahead.substr(0, first);
  for (std::size_t open = 0; (open = open_quote_in(text_)) != none;) {
    const std::size_t close = closing_quote(ahead, open);
    if (close == none) break;
    const std::size_t end = std::min(ahead.find_first_of("\n\r", close), ahead.size());
    if (close + 1 < end && any_separator.find(ahead[close + 1]) == none) break;
    text_ = ahead.substr(0, end);
  }
  after_ += std::ranges::count(text_, '\n');
  cursor_.move_to(mark_.position + std::ssize(text_));
}

}  // namespace tqdeim::io
