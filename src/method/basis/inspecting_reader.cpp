#include "method/basis/inspecting_reader.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"

namespace tqdeim {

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
  });
}

double unit_for(double magnitude) {
  if (magnitude == 0 || (magnitude > 1e-40 && magnitude < 1e40)) return 1;
  return std::ldexp(1, std::clamp(std::ilogb(magnitude), -1000, 1000));
}

InspectingReader::InspectingReader(RowSource& source, double unit, double filler,
                                   const Mask* ignored)
    : source_(source),
      shape_(source.shape()),
      unit_(unit),
      filler_(filler),
      ignored_(ignored),
      found_{Mask(shape_.space)} {}

void InspectingReader::read(Range rows, std::span<double> values) {
  {
    const std::scoped_lock lock(outside_calls());
    source_.read(rows, values);
  }
  const Index width = shape_.doubles_per_row();
  const auto row_values = [&](Index row) {
    return values.subspan((row - rows.begin) * width, width);
  };
  for (Index row = rows.begin; ignored_ != nullptr && row < rows.end; ++row) {
    if (ignored_->has(row)) std::ranges::fill(row_values(row), 0);
  }
  // An ordinary sum of squares shows at once that every value is finite.
  const double energy = linalg::squared_norm(values);
  if (unit_ == 1 && energy > 1e-200 && energy < 1e200) {
    const std::scoped_lock lock(mutex_);
    energy_ += energy;
    found_.magnitude = std::max(found_.magnitude, std::sqrt(energy));
    return;
  }
  for (Index row = rows.begin; row < rows.end; ++row) inspect_row(row, row_values(row));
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
    }
  }
  const bool missing = gaps.count * parts == width;
  if (gaps.count + infinities.count > 0) std::ranges::fill(values, missing ? filler_ : 0);
  if (unit_ != 1) {
    for (double& value : values) value /= unit_;
  }
  const double energy = missing ? 0 : linalg::squared_norm(values);

  const std::scoped_lock lock(mutex_);
  if (missing) {
    found_.missing.add(row);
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
    const Index tube = value / shape_.times;
    refuse(source_.name(),
           fmt::format("{}, the first at place {}, sample {}, time {}", counted(count, noun),
                       tube / shape_.samples, tube % shape_.samples, value % shape_.times),
           remedy);
  };
  refuse_any(infinities_, "infinite value", "every value must be finite");
  refuse_any(gaps_, "missing (NaN) value",
             "fill the gaps, leave those samples out with " + option("samples") +
                 ", or mask a place by making it missing throughout");
  Findings all = found_;
  all.missing.join(comm);
  all.magnitude = comm.max(found_.magnitude);
  all.norm = std::sqrt(comm.sum(energy_));
  return all;
}

}  // namespace tqdeim
