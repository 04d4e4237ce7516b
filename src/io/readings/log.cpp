#include "io/readings/log.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/lists.hpp"

namespace tqdeim::io {

std::function<void(const Log::Visit&)> reader_of(std::vector<double> values, Index rows) {
  return [held = std::make_shared<const std::vector<double>>(std::move(values)),
          rows](const Log::Visit& visit) {
    std::vector<double> readings(std::ssize(*held) / rows);
    for (Index row = 0; row < rows; ++row) {
      for (Index channel = 0; channel < std::ssize(readings); ++channel)
        readings[channel] = (*held)[channel * rows + row];
      visit(row, readings);
    }
  };
}

Log joined(std::span<const Log> logs) {
  const Log& first = logs[0];
  Log all{first.name + (logs.size() > 1 ? fmt::format(" and {} more", logs.size() - 1) : ""),
          0,
          {{first.times.calendar, first.times.units, {}, first.times.zoned}, first.times.kind}};
  all.description = first.description;
  Extent starts;
  std::vector<Log> pieces;
  for (const Log& log : logs) {
    starts.push_back(std::exchange(all.rows, all.rows + log.rows));
    pieces.push_back({.name = log.name, .read = log.read, .quote = log.quote});
    append(all.times.values, log.times.values);
    if (log.times.kind != first.times.kind || log.times.units != first.times.units)
      all.times.kind = TimeKind::none;
    all.interpolated = all.interpolated || log.interpolated;
    all.scattered = all.scattered || log.scattered || !log.lacking.empty();
  }
  if (all.times.kind == TimeKind::none) all.times.values = {};
  all.read = [pieces, starts](const Log::Visit& visit) {
    for (std::size_t i = 0; i < pieces.size(); ++i)
      pieces[i].read(
          [&](Index row, std::span<const double> readings) { visit(starts[i] + row, readings); });
  };
  all.quote = [pieces, starts](Index row) {
    const Index i = std::ranges::upper_bound(starts, row) - starts.begin() - 1;
    return pieces[i].quote(row - starts[i]);
  };
  return all;
}

Log merged_by_time(Log log) {
  const std::vector<double> given = log.times.values;
  const std::vector<double>& times = log.times.values = distinct(given);
  log.rows = std::ssize(times);
  Extent rows;
  log.origins.resize(log.rows);
  for (const double time : given) {
    rows.push_back(std::ranges::lower_bound(times, time) - times.begin());
    log.origins[rows.back()] = std::ssize(rows) - 1;
  }
  log.read = [read = log.read, rows](const Log::Visit& visit) {
    read([&](Index row, std::span<const double> readings) { visit(rows[row], readings); });
  };
  log.quote = [quote = log.quote, origins = log.origins](Index row) { return quote(origins[row]); };
  log.samples = {};
  return log;
}

bool only_count_rows(std::span<const double> times, std::string_view units) {
  if (times.empty() || !units.empty() || !are_whole(times, 0) || std::ranges::min(times) != 0)
    return false;
  const auto different = distinct<double>({times.begin(), times.end()});
  return different.back() < 1.3 * static_cast<double>(different.size());
}

}  // namespace tqdeim::io
