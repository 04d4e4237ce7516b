#include "io/readings/live_lines.hpp"

#include <cmath>

#include "core/lists.hpp"
#include "io/dataset/dataset.hpp"
#include "io/storage/kept_file.hpp"
#include "io/text/specimen.hpp"

namespace tqdeim::io {
namespace {

/// With "nan" for each cell that is a word.
std::string without_words(std::string line) {
  std::ranges::replace(line, '#', '_');
  const char separator = find_separator(std::array{HeadLine{0, line}});
  const Cells cells = cells_of(line, separator, 0);
  std::vector<std::string> kept;
  for (const std::string_view cell : cells)
    kept.emplace_back(kind_of_cell(cell) == CellKind::text ? "nan" : cell);
  return join(kept, {&separator, 1});
}

std::vector<std::string> texts_in(const Cells& cells) { return {cells.begin(), cells.end()}; }

}  // namespace

LiveLines::LiveLines(std::string name, ReadingTarget model, const Inputs& inputs, LiveClock& clock)
    : name_(std::move(name)),
      model_(model),
      inputs_(with_remembered(inputs, model.labels)),
      clock_(clock) {
  if (model_.summary.shape.complex)
    refuse_readings(name_, "text holds real numbers, and the model is complex",
                    "use LiveField in the library");
}

void LiveLines::warn_once(const std::string& kind, const Message& warning,
                          std::vector<Message>& warnings) {
  if (warned_.insert(kind).second) warnings.push_back(where() + ": " + warning);
}

bool LiveLines::has_readings(const std::string& line) const {
  if (is_comment(line)) return false;
  const Cells cells = cells_of_line(line);
  const auto count = [&](CellKind kind) { return std::ranges::count(cells, kind, kind_of_cell); };
  if (count(CellKind::date) + count(CellKind::time_of_day) > 0 &&
      (looks_like_data(cells) ||
       (std::ssize(cells) > model_.channels() && kind_of_cell(cells[0]) == CellKind::date &&
        line.find(',') != std::string::npos)))
    return true;
  // Readings may equal the numbers of their places, but hardly those of several at once.
  const bool named = names_every_channel(texts_in(cells), model_);
  if (model_.channels() > 1 && head_.find_first_not_of(" \n") == std::string::npos && named)
    return false;
  if (looks_like_data(cells) && !named) return true;
  const bool fractions = std::ranges::any_of(cells, has_fraction);
  if (named)
    return count(CellKind::text) == 0 && (model_.channels() == 1 || fractions ||
                                          head_.find_first_of("0123456789") != std::string::npos);
  // Words before the readings, as the name of the logger or an ERR, make no header of a line.
  return (fractions && std::ssize(cells) == model_.channels()) ||
         (count(CellKind::number) >= model_.channels() && count(CellKind::date) > 0);
}

bool LiveLines::is_new_header(const std::string& line) const {
  std::vector<std::string> words = texts_in(cells_of_line(line));
  const std::vector<std::string>& known = columns_->table().header;
  // Fewer numbers than that could be readings by chance.
  if (words.size() > 2 && words.size() == known.size() && distinct(words) == distinct(known))
    return true;
  std::erase_if(words,
                [](const std::string& word) { return kind_of_cell(word) != CellKind::text; });
  return names_every_channel(words, model_);
}

std::unique_ptr<LiveColumns> LiveLines::columns_for(const std::string& line) {
  std::unique_ptr<Table> table = LiveColumns::table_of(source(), head_, line);
  const std::vector<std::string> headings = table->header;
  // A banner, a comment or a row of units is no reason to forget the order of the columns.
  if (!header.empty() && !names_every_channel(headings, model_)) {
    std::unique_ptr<Table> as_before = LiveColumns::table_of(source(), header, line);
    if (std::ranges::find_first_of(headings, as_before->header) == headings.end())
      return std::make_unique<LiveColumns>(source(), std::move(as_before));
  }
  auto columns = std::make_unique<LiveColumns>(source(), std::move(table));
  if (!headings.empty()) header = head_;
  return columns;
}

std::unique_ptr<LiveColumns> LiveLines::learn_columns(const std::string& line) {
  try {
    return columns_for(line);
  } catch (const Error&) {
    if (!keeps_going || without_words(line) == line) throw;
    return columns_for(without_words(line));
  }
}

void LiveLines::reconsider_columns(const std::string& line) {
  const auto takes = [&](const LiveColumns& columns) {
    try {
      return columns.read(line, "").unreadable.empty();
    } catch (const Error&) {
      return false;
    }
  };
  std::unique_ptr<LiveColumns> other;
  try {
    other = learn_columns(line);
  } catch (const Error&) {
    return;  // this line is the broken one
  }
  if (columns_->has_dates() == other->has_dates() ? !takes(*columns_) && takes(*other)
                                                  : other->has_dates())
    columns_ = std::move(other);
}

Instant LiveLines::instant_of(const std::string& line, std::vector<Message>& warnings) {
  LiveColumns::Line found = columns_->read(line, where());
  append(warnings, std::exchange(columns_->warnings, {}));
  for (const std::string& cell : found.unreadable) {
    const std::string cause = fmt::format("'{}' is no finite number", cell);
    if (!keeps_going)
      refuse_readings(where(), cause,
                      "leave the cell empty for a gap, or pass " + option("keep_going"));
    count_unreadable(cause, warnings);
  }
  const LiveClock::Placed placed = clock_.place(found.time, where());
  if (!placed.kind.empty()) warn_once(placed.kind, placed.doubt, warnings);
  ++columns_->lines;
  carries_on = true;
  return {std::move(found.readings), placed.step, placed.answerable, found.time.text};
}

void LiveLines::count_unreadable(const Message& cause, std::vector<Message>& warnings) {
  Index leading = ++unreadable_;
  while (leading % 10 == 0) leading /= 10;
  if (leading > 1) return;
  warnings.push_back(where() + ": " + cause + ", so it counts as a gap" +
                     (unreadable_ > 1 ? fmt::format("; that makes {} in all", unreadable_) : ""));
}

std::string LiveLines::plain_text(std::string_view given) const {
  if (std::ssize(given) > LiveLog::longest_line)
    refuse_readings(where(), "it is longer than 16 MiB", "end each line with a line feed");
  if (given.find('\0') != std::string_view::npos)
    refuse_readings(where(), "it is no plain text", "send lines of numbers in UTF-8");
  TextLines lines(name_, held_bytes(std::string(given)), {});
  std::string line(lines.next() ? lines.text() : "");
  while (lines.next()) {
    if (!trim(lines.text()).empty())
      refuse_readings(where(), "it holds several lines", "end each with a line feed");
  }
  return line;
}

std::optional<Instant> LiveLines::before_the_readings(const std::string& line,
                                                      std::vector<Message>& warnings) {
  const std::string plain = with_plain_gaps(line, split(inputs_.missing, ','));
  const Cells cells = cells_of_line(plain);
  const bool is_content = !trim(line).empty() && !is_comment(line);
  const bool bare =
      is_content &&
      (line.find_first_not_of(any_separator) == std::string::npos ||
       std::ranges::all_of(cells, is_gap)) &&
      std::ranges::count_if(line, [](char letter) { return letter == ',' || letter == ';'; }) + 1 >=
          model_.channels();
  const bool named = is_content && !bare && names_every_channel(texts_in(cells), model_);
  const auto has_some_readings = [&] {
    const std::string numbers = without_words(plain);
    const Cells all = cells_of_line(numbers);
    const auto words = std::ranges::count(cells, CellKind::text, kind_of_cell);
    return std::ranges::count(all, CellKind::number, kind_of_cell) > 0 &&
           (std::ssize(cells) - words >= model_.channels() ||
            (std::ssize(all) == model_.channels() && numbers.find(' ') == std::string::npos));
  };
  if (!bare &&
      (has_readings(plain) || (keeps_going && is_content && !named && has_some_readings()))) {
    columns_ = learn_columns(line);
    return instant_of(line, warnings);
  }
  if (named) header = line + "\n";
  head_ += (bare ? "" : line) + "\n";
  if (std::ssize(head_) > 2 * LiveLog::longest_line || (line_ > 1000 && has_numeral(line)))
    finish();
  return bare ? std::optional(gaps()) : std::nullopt;
}

std::optional<Instant> LiveLines::among_the_readings(const std::string& line,
                                                     std::vector<Message>& warnings) {
  const Table& table = columns_->table();
  const Table::LineKind kind = table.kind_of_line(line);
  // With a single sensor, a blank line is its empty cell.
  if (kind == Table::LineKind::empty || (trim(line).empty() && table.columns == 1)) return gaps();
  if (kind == Table::LineKind::ignored || kind == Table::LineKind::comment ||
      std::ranges::equal(cells_of_line(line), table.header))
    return std::nullopt;
  if (is_new_header(line)) {
    columns_.reset();
    header = head_ = line + "\n";
    return std::nullopt;
  }
  if (keeps_going && columns_->lines <= 1) reconsider_columns(line);
  return instant_of(line, warnings);
}

std::optional<Instant> LiveLines::read(std::string_view given, std::vector<Message>& warnings) {
  // A pipe that is opened late starts within a line. More failures than that are no accident.
  constexpr Index most_false_starts = 3;
  ++line_;
  try {
    const std::string line = plain_text(given);
    return columns_ ? among_the_readings(line, warnings) : before_the_readings(line, warnings);
  } catch (const Error& error) {
    if (!keeps_going || error.kind() != Error::Kind::input ||
        (!carries_on && unreadable_ >= most_false_starts))
      throw;
    count_unreadable(error.cause(), warnings);
    return gaps();
  }
}

void LiveLines::finish() const {
  if (columns_) return;
  const std::vector<std::string> lines = split(head_, '\n');
  const auto is_content = [](const std::string& line) {
    return !line.empty() && !is_comment(line);
  };
  if (std::ranges::count_if(lines, is_content) < 2 &&
      std::ssize(head_) <= 2 * LiveLog::longest_line)
    return;
  refuse_readings(where(), "no line up to here has readings",
                  fmt::format("give those of {} in each line", channels_text(model_.summary)));
}

}  // namespace tqdeim::io
