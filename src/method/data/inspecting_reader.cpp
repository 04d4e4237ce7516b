#include "method/data/inspecting_reader.hpp"

#include <cmath>

#include "core/calendar.hpp"
#include "core/failure.hpp"
#include "core/memory_rows.hpp"
#include "core/places.hpp"
#include "core/text.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"

namespace tqdeim {

namespace {

/// Where the `value`-th value of a tensor stands.
std::string position_text(const Labels& labels, Shape shape, Index value) {
  const Index steps = shape.samples * shape.times;
  std::string text = fmt::format("{}, sample {}, time {}", row_text(labels, value / steps),
                                 value % steps / shape.times, value % shape.times);
  if (labels.clock.calendar == Calendar::none || labels.times.empty()) return text;
  return text + " (" +
         time_text(labels.times[value % std::ssize(labels.times)], labels.clock.calendar) + ")";
}

}  // namespace

void check_source(const Communicator& comm, const RowSource& source) {
  const Shape shape = source.shape();
  const Range own = source.own_rows();
  const RowOwners owners(comm, own.size());
  comm.agree([&] {
    if (shape.space < 1 || shape.samples < 1 || shape.times < 1) {
      refuse(source.name(), "it holds no values", "pass at least one place, sample and time");
    }
    if (owners.total() != shape.space || (!own.empty() && owners.of(comm.rank()) != own)) {
      refuse(source.name(), "the rows of the ranks do not follow each other",
             "give each rank the next range of places");
    }
    if (own.size() % count_variables(labels_of(source)) != 0) {
      refuse(source.name(), "a rank has only some of the rows of a place",
             "give each rank all the variables of its places");
    }
  });
}

double unit_for(double magnitude) {
  if (magnitude == 0 || (magnitude > 1e-40 && magnitude < 1e40)) return 1;
  return std::ldexp(1, std::clamp(std::ilogb(magnitude), -1000, 1000));
}

InspectingReader::InspectingReader(RowSource& source, Rules rules)
    : source_(source), shape_(source.shape()), rules_(rules), found_{Mask(shape_.space)} {}

bool InspectingReader::read(Range rows, std::span<double> values) {
  {
    const std::scoped_lock lock(outside_calls());
    source_.read(rows, values);
  }
  for (Index row = rows.begin; rules_.ignored != nullptr && row < rows.end; ++row) {
    if (rules_.ignored->has(row)) std::ranges::fill(row_in(rows, values, row), 0);
  }
  // An ordinary sum of squares shows at once that every value is finite.
  const double energy = linalg::squared_norm(values);
  if (rules_.unit == 1 && energy > 1e-200 && energy < 1e200) {
    const std::scoped_lock lock(mutex_);
    energy_ += energy;
    found_.magnitude = std::max(found_.magnitude, std::sqrt(energy));
    return true;
  }
  for (Index row = rows.begin; row < rows.end; ++row) inspect_row(row, row_in(rows, values, row));
  return false;
}

void InspectingReader::inspect_row(Index row, std::span<double> values) {
  const Index parts = shape_.complex ? 2 : 1;
  const Index width = std::ssize(values);
  Flaws gaps;
  Flaws infinities;
  double largest = 0;
  for (Index i = 0; i < width; i += parts) {
    const double first = values[i];
    const double last = values[i + parts - 1];
    if (std::isfinite(first) && std::isfinite(last)) {
      largest = std::max({largest, std::abs(first), std::abs(last)});
    } else {
      Flaws& flaws = std::isnan(first) || std::isnan(last) ? gaps : infinities;
      if (flaws.count++ == 0) flaws.first = row * width + i;
      values[i] = values[i + parts - 1] = NAN;
    }
  }
  const bool missing = (gaps.count + infinities.count) * parts == width;
  const bool flawed = infinities.count > 0 || (gaps.count > 0 && !rules_.keeps_gaps);
  if (missing || flawed) std::ranges::fill(values, missing ? rules_.filler : 0);
  if (rules_.unit != 1) {
    for (double& value : values) value /= rules_.unit;
  }
  const double energy = gaps.count + infinities.count > 0 ? 0 : linalg::squared_norm(values);

  const std::scoped_lock lock(mutex_);
  if (missing) {
    found_.missing.add(row);
    if (infinities.count == 0) return;
    ++found_.infinite_rows;
    found_.first_infinite = std::min(found_.first_infinite, row);
    return;
  }
  energy_ += energy;
  found_.magnitude = std::max(found_.magnitude, largest);
  gaps_ = {gaps_.count + gaps.count, std::min(gaps_.first, gaps.first)};
  infinities_ = {infinities_.count + infinities.count,
                 std::min(infinities_.first, infinities.first)};
}

InspectingReader::Findings InspectingReader::findings(const Communicator& comm) const {
  const auto refuse_any = [&](Flaws flaws, std::string_view noun, const Message& remedy) {
    const Index count = comm.sum(flaws.count);
    if (count == 0) return;
    const Index value = comm.min(flaws.first) / (shape_.complex ? 2 : 1);
    refuse(source_.name(),
           fmt::format("{}, the first at {}", counted(count, noun),
                       position_text(labels_of(source_), shape_, value)),
           remedy);
  };
  refuse_any(infinities_, "infinite value", "make them finite, or NaN if they are missing");
  if (!rules_.keeps_gaps) {
    refuse_any(gaps_, "missing (NaN) value",
               "pass " + option("gaps", "fill") + ", or leave those samples out with " +
                   option("samples"));
  }
  Findings all = found_;
  all.gaps = comm.sum(gaps_.count);
  all.infinite_rows = comm.sum(found_.infinite_rows);
  all.first_infinite = comm.min(found_.first_infinite);
  all.missing.join(comm);
  all.magnitude = comm.max(found_.magnitude);
  all.norm = std::sqrt(comm.sum(energy_));
  return all;
}

}  // namespace tqdeim
