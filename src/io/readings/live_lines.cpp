#include "io/readings/live_lines.hpp"

#include <cmath>
#include <numeric>

#include "core/dates.hpp"
#include "io/text/text_table.hpp"

namespace tqdeim::io {
namespace {

bool tells_time(const std::string& cell) { return is_date(cell) || parse_time_of_day(cell); }

}  // namespace

LiveLines::LiveLines(std::string name, ReadingTarget model)
    : name_(std::move(name)), model_(model), clock_(model) {
  if (model_.summary.shape.complex)
    refuse_readings(name_, "text holds real numbers, and the model is complex",
                    "use LiveField in the library");
}

void LiveLines::warn_once(const std::string& kind, const Message& warning,
                          std::vector<Message>& warnings) {
  if (warned_.insert(kind).second) warnings.push_back(where() + ": " + warning);
}

// Readings may equal the numbers of their places, but hardly those of several at once.
bool LiveLines::is_header(const std::vector<std::string>& cells) const {
  if (width_ > 0) return cells == header_;
  if (std::ranges::any_of(cells, tells_time)) return false;
  return std::ranges::any_of(cells, is_word) ||
         (model_.channels() > 1 && names_every_channel(cells, model_));
}

void LiveLines::take_header(std::vector<std::string> cells, std::vector<Message>& warnings) {
  if (width_ > 0) return;
  header_ = std::move(cells);
  width_ = std::ssize(header_);
  if (names_every_channel(header_, model_)) {
    columns_ = columns_by_name(name_, header_, model_, warnings);
  } else {
    check_unnamed_columns(name_, std::span(header_).last(std::min(width_, model_.channels())),
                          model_, warnings);
  }
}

std::vector<double> LiveLines::readings_of(const std::vector<std::string>& cells) {
  if (columns_.empty()) {
    // Only what is known to be a time may stand before the readings.
    const bool timed = !header_.empty() && width_ == model_.channels() + 1 &&
                       lower_case(header_[0]).starts_with('t');
    columns_.resize(model_.channels());
    std::iota(columns_.begin(), columns_.end(),
              timed ? 1 : std::ranges::find_if_not(cells, tells_time) - cells.begin());
    if (columns_.back() + 1 != width_) header_.clear();
    width_ = columns_.back() + 1;
  }
  if (std::ssize(cells) != width_) {
    refuse_readings(
        where(),
        fmt::format("it has {}, where {} are expected", counted(std::ssize(cells), "cell"), width_),
        fmt::format("give the readings of {} in each line, with an empty cell for a gap; a header "
                    "such as '{}' lets other columns be skipped",
                    channels_text(model_.summary), join(channel_headings(model_), ",")));
  }
  std::vector<double> readings;
  for (const Index column : columns_) {
    const std::optional<double> number = number_in_cell(cells[column]);
    if (!number || std::isinf(*number))
      refuse_readings(where(), fmt::format("'{}' is no finite number", cells[column].substr(0, 60)),
                      "leave the cell empty for a gap");
    readings.push_back(*number);
  }
  return readings;
}

LineTime LiveLines::time_in(const std::vector<std::string>& cells) const {
  LineTime time;
  for (Index i = 0; i < width_; ++i) {
    if (std::ranges::count(columns_, i) > 0) continue;
    const std::string name = header_.empty() ? "" : lower_case(header_[i]);
    std::string* const kind = is_date(cells[i])                 ? &time.date
                              : parse_time_of_day(cells[i])     ? &time.time_of_day
                              : name == "sample"                ? &time.sample
                              : is_among(name, " t time step ") ? &time.count
                                                                : nullptr;
    if (kind != nullptr && kind->empty()) *kind = cells[i];
  }
  // A date that has its own time of day needs no other.
  if (time.date.find(':') != std::string::npos) time.time_of_day = "";
  return time;
}

std::optional<Instant> LiveLines::read(std::string_view line, std::vector<Message>& warnings) {
  ++line_;
  if (line.find('\0') != std::string_view::npos)
    refuse_readings(where(), "it is no plain text", "send lines of numbers in UTF-8");
  const TextRows rows = split_rows(with_plain_signs(plain_text(line)));
  if (rows.rows.size() > 1)
    refuse_readings(where(), "it holds several lines", "end each with a line feed");
  // With a single sensor, a blank line is its empty cell.
  if (!rows.empty_lines.empty() || (trim(line).empty() && width_ == 1))
    return Instant{std::vector<double>(model_.channels(), NAN)};
  if (rows.rows.empty()) return std::nullopt;
  const std::vector<std::string>& cells = rows.rows[0].cells;
  if (is_header(cells)) {
    take_header(cells, warnings);
    return std::nullopt;
  }
  std::vector<double> readings = readings_of(cells);
  const LiveClock::Placed placed = clock_.place(time_in(cells), where());
  if (!placed.kind.empty()) warn_once(placed.kind, placed.doubt, warnings);
  return Instant{std::move(readings), placed.step, placed.answerable};
}

}  // namespace tqdeim::io
