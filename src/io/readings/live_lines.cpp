#include "io/readings/live_lines.hpp"

#include <cmath>

#include "io/dataset/dataset.hpp"
#include "io/storage/kept_file.hpp"

namespace tqdeim::io {
namespace {

/// By the separator that the line itself suggests.
Cells cells_of_line(const std::string& line) {
  Cells cells;
  split_line(line, find_separator(std::array{HeadLine{0, line}}), 0, cells);
  return cells;
}

/// So many, whatever they hold; or none if no separator gives that many.
std::vector<std::string> bare_cells(const std::string& line, Index count) {
  for (const char separator : {';', '\t', ',', ' '}) {
    if (std::vector<std::string> cells = split(line, separator); std::ssize(cells) == count)
      return cells;
  }
  return {};
}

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
  const std::vector<std::string> texts(cells.begin(), cells.end());
  const bool named = names_every_channel(texts, model_);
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

bool LiveLines::is_broken_readings(const std::string& line) const {
  const Cells cells = cells_of_line(line);
  if (is_comment(line) ||
      names_every_channel(std::vector<std::string>(cells.begin(), cells.end()), model_))
    return false;
  const auto numbers =
      std::ranges::count(bare_cells(line, model_.channels()), CellKind::number, kind_of_cell);
  return instants_ > 0 || 2 * numbers >= model_.channels();
}

void LiveLines::make_table(std::string text) {
  const std::vector<std::string> gap_words =
      inputs_.missing.empty() ? std::vector<std::string>() : split(inputs_.missing, ',');
  Table& table = table_.emplace(
      name_, [held = held_bytes(std::move(text))] { return held; }, TableKind::numbers, gap_words);
  if (table.rows > 1 && names_every_channel(table.head[0].cells, model_))
    table.take_first_row_as_header();
  prefer_header_of_sensors(table, model_);
}

void LiveLines::start(const std::string& line, std::vector<Message>& warnings) {
  make_table(head_ + line + "\n");
  if (!table_.value().header.empty()) {
    header = head_;
  } else if (!header.empty()) {
    make_table(header + line + "\n");
  }
  Table& table = table_.value();
  for (const Caveat& caveat : table.caveats) warnings.push_back(name_ + ": " + caveat.text);
  try {
    if (table.rows == 0) refuse_readings(name_, "it has no numbers", "");
    columns_.emplace(table, model_, inputs_.columns, false, warnings);
  } catch (const Error&) {
    if (!table.header.empty()) throw;
    refuse_readings(
        where(),
        fmt::format("it has {}, where {} are expected", counted(table.columns, "cell"),
                    model_.channels()),
        fmt::format("give the readings of {} in each line, with an empty cell for a gap; a header "
                    "such as '{}' lets other columns be skipped",
                    channels_text(model_.summary), join(channel_headings(model_), ",")));
  }
  times_.emplace(table, columns_->all, ClockRules{inputs_.timezone, model_.labels.clock});
  if (inputs_.columns.empty()) columns_->warn_of_skipped(table, *times_, warnings);
}

Instant LiveLines::instant_of(const std::string& line, std::vector<Message>& warnings) {
  const Table& table = table_.value();
  Row row{line_, {}};
  split_line(line, table.separator, table.columns, row.cells);
  const auto is_text = [&](Index column) {
    return table.kind_of(row.cells[column]) == CellKind::text;
  };
  const auto fits = [&](const Cells& cells) {
    return std::ssize(cells) >= table.least_columns && std::ssize(cells) <= table.columns &&
           std::ssize(cells) > std::ranges::max(columns_.value().of_channels);
  };
  if (std::ssize(row.cells) != table.columns ||
      (std::ranges::any_of(columns_.value().of_channels, is_text) && fits(cells_of_line(line))))
    row.cells = cells_of_line(line);
  if (!fits(row.cells)) {
    refuse_readings(
        where(),
        fmt::format("it has {}, where {} are expected", counted(std::ssize(row.cells), "cell"),
                    table.columns),
        fmt::format("give the readings of {} in each line, with an empty cell for a gap",
                    channels_text(model_.summary)));
  }
  row.cells.resize(table.columns);
  std::vector<double> readings;
  for (const Index column : columns_.value().of_channels) {
    const std::string_view cell = row.cells[column];
    const double number =
        table.kind_of(cell) == CellKind::gap ? NAN : number_in_cell(cell).value_or(HUGE_VAL);
    readings.push_back(std::isinf(number) ? NAN : number);
    if (!std::isinf(number)) continue;
    const std::string cause = fmt::format("'{}' is no finite number", cell.substr(0, 60));
    if (!keeps_going)
      refuse_readings(where(), cause,
                      "leave the cell empty for a gap, or pass " + option("keep_going"));
    count_unreadable(cause, warnings);
  }
  LineTime time = LineTime::of(times_.value(), row);
  for (const Index column : columns_.value().all.with(ColumnRole::sample))
    time.sample = row.cells[column];
  const LiveClock::Placed placed = clock_.place(time, where());
  if (!placed.kind.empty()) warn_once(placed.kind, placed.doubt, warnings);
  ++instants_;
  return {std::move(readings), placed.step, placed.answerable, time.text};
}

void LiveLines::count_unreadable(const Message& cause, std::vector<Message>& warnings) {
  if (std::to_string(++unreadable_).find_first_not_of('0', 1) != std::string::npos ||
      std::to_string(unreadable_)[0] != '1')
    return;
  warnings.push_back(where() + ": " + cause + ", so it counts as a gap" +
                     (unreadable_ > 1 ? fmt::format("; that makes {} in all", unreadable_) : ""));
}

Instant LiveLines::salvaged(const std::string& line) const {
  // Where lines have times, the next one tells whether this was a step at all.
  Instant instant{std::vector<double>(model_.channels(), NAN), {}, !clock_.has_placed()};
  const std::string plain = with_plain_gaps(line, split(inputs_.missing, ','));
  const std::vector<std::string> cells = bare_cells(plain, model_.channels());
  if (!header.empty() || instants_ > 0 ||
      std::ranges::count(cells, CellKind::text, kind_of_cell) == 0)
    return instant;
  // Bare readings, of which the first line has a word in the place of one.
  for (Index c = 0; c < model_.channels(); ++c) {
    const double number = number_in_cell(cells[c]).value_or(NAN);
    if (std::isfinite(number)) instant.readings[c] = number;
  }
  return instant;
}

std::optional<Instant> LiveLines::read(std::string_view given, std::vector<Message>& warnings) {
  // A pipe that is opened late starts within a line. More failures than that are no accident.
  constexpr Index most_false_starts = 3;
  ++line_;
  for (;;) {
    const bool had_columns = times_.has_value();
    try {
      return understood(given, warnings);
    } catch (const Error& error) {
      if (!keeps_going || error.kind() != Error::Kind::input) throw;
      if (instants_ <= 1) {
        times_.reset();
        columns_.reset();
        table_.reset();
        // The columns may have been learnt from a broken line.
        if (had_columns) continue;
        if (instants_ == 0 && ++false_starts_ > most_false_starts) throw;
      }
      count_unreadable(error.cause(), warnings);
      const bool is_text = given.find('\0') == std::string_view::npos;
      return salvaged(std::string(is_text && std::ssize(given) < mebibyte ? trim(given) : ""));
    }
  }
}

std::optional<Instant> LiveLines::understood(std::string_view given,
                                             std::vector<Message>& warnings) {
  if (std::ssize(given) > LiveLog::longest_line)
    refuse_readings(where(), "it is longer than 16 MiB", "end each line with a line feed");
  if (given.find('\0') != std::string_view::npos)
    refuse_readings(where(), "it is no plain text", "send lines of numbers in UTF-8");
  TextLines lines(name_, held_bytes(std::string(given)), {});
  const std::string line(lines.next() ? lines.text() : "");
  while (lines.next()) {
    if (!trim(lines.text()).empty())
      refuse_readings(where(), "it holds several lines", "end each with a line feed");
  }
  Instant gaps{std::vector<double>(model_.channels(), NAN)};
  if (!table_) {
    const std::string plain = with_plain_gaps(line, split(inputs_.missing, ','));
    const Cells cells = cells_of_line(plain);
    const bool bare =
        !trim(line).empty() && !is_comment(line) &&
        (line.find_first_not_of(any_separator) == std::string::npos ||
         std::ranges::all_of(cells, is_gap)) &&
        std::ranges::count_if(line, [](char letter) { return letter == ',' || letter == ';'; }) +
                1 >=
            model_.channels();
    if (!bare && has_readings(plain)) {
      start(line, warnings);
      return instant_of(line, warnings);
    }
    if (keeps_going && !bare && !trim(line).empty() && is_broken_readings(line))
      refuse_readings(where(), "it is no line of readings", "send a header, or numbers alone");
    head_ += (bare ? "" : line) + "\n";
    if (std::ssize(head_) > 2 * LiveLog::longest_line || (line_ > 1000 && has_numeral(line)))
      finish();
    return bare ? std::optional(gaps) : std::nullopt;
  }
  const Table::LineKind kind = table_->kind_of_line(line);
  // With a single sensor, a blank line is its empty cell.
  if (kind == Table::LineKind::empty || (trim(line).empty() && table_->columns == 1)) return gaps;
  if (kind == Table::LineKind::ignored || kind == Table::LineKind::comment) return std::nullopt;
  const Cells cells = cells_of_line(line);
  if (std::ranges::equal(cells, table_->header)) return std::nullopt;
  return instant_of(line, warnings);
}

void LiveLines::finish() const {
  if (table_ || instants_ > 0) return;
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
