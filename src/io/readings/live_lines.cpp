#include "io/readings/live_lines.hpp"

#include <cmath>
#include <numeric>

#include "core/clock.hpp"
#include "core/dates.hpp"
#include "io/text/text_table.hpp"

namespace tqdeim::io {
namespace {

bool tells_time(const std::string& cell) { return is_date(cell) || parse_time_of_day(cell); }

}  // namespace

LiveLines::LiveLines(std::string name, ReadingTarget model)
    : name_(std::move(name)), model_(model) {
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

void LiveLines::place(const std::vector<std::string>& cells, Instant& instant,
                      std::vector<Message>& warnings) {
  const Clock& clock = model_.labels.clock;
  const auto& window = model_.summary.window;
  const auto dated =
      std::ranges::find_if(cells, [](const std::string& cell) { return is_date(cell); });
  if (!window || dated == cells.end() || clock.calendar == Calendar::none || !has_steps(clock))
    return;
  // The day and the time of day can have a column each.
  const bool apart = dated + 1 != cells.end() && parse_time_of_day(dated[1]);
  const std::string text = apart ? dated[0] + " " + dated[1] : *dated;
  const std::optional<Date> date = parse_date(text, DayOrder::year_first);
  const std::optional<double> time = date ? time_of(*date, clock.calendar) : std::nullopt;
  // One line cannot show whether 01/02 starts with the day.
  if (!time || text.find_first_not_of("0123456789") < 4)
    refuse_readings(where(), fmt::format("'{}' is no date that starts with its year", text),
                    "write it as 2024-02-01 06:00");
  const double exact = std::clamp(position_of(clock, *time), -0x1p60, 0x1p60);
  const auto position = static_cast<Index>(std::ceil(exact - 0.5));
  if (std::abs(exact - to_double(position)) > 0.25)
    warn_once("between", "its date falls between the model's steps, and the nearest is taken",
              warnings);
  const bool cycles = window->period > 0 && clock.cycle > 0;
  const Index step =
      cycles ? floor_div(position, clock.cycle) * window->period + floor_mod(position, clock.cycle)
             : position;
  const bool outside = !has_step_near(clock, *time) ||
                       (cycles && floor_mod(position, clock.cycle) >= window->period);
  if (outside || step <= last_step_) {
    instant.answerable = false;
    warn_once(outside ? "outside" : "past",
              fmt::format("{} {}; such lines are answered with NaN", text,
                          outside ? "lies outside the hours or days that the model covers"
                                  : "is no later step than the line before"),
              warnings);
    return;
  }
  instant.step = last_step_ = step;
}

std::optional<LiveLines::Instant> LiveLines::read(std::string_view line,
                                                  std::vector<Message>& warnings) {
  ++line_;
  if (line.find('\0') != std::string_view::npos)
    refuse_readings(where(), "it is no plain text", "send lines of numbers in UTF-8");
  const TextRows rows = split_rows(with_plain_signs(plain_text(line)));
  // With a single sensor, a blank line is its empty cell.
  const bool lone_gap = trim(line).empty() && width_ == 1;
  if (rows.rows.empty() && !lone_gap) return std::nullopt;
  if (rows.rows.size() > 1)
    refuse_readings(where(), "it holds several lines", "end each with a line feed");
  const std::vector<std::string> cells =
      lone_gap ? std::vector<std::string>{""} : rows.rows[0].cells;
  if (is_header(cells)) {
    take_header(cells, warnings);
    return std::nullopt;
  }
  Instant instant{readings_of(cells)};
  place(cells, instant, warnings);
  return instant;
}

}  // namespace tqdeim::io
