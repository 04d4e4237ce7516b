#include "io/dataset/even_steps.hpp"

#include <cmath>

#include "core/dates.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/resampling.hpp"
#include "core/sizes.hpp"
#include "io/dataset/variable_reader.hpp"

namespace tqdeim::io {
namespace {

/// The parts side by side, and how their columns follow each other in time.
struct UnevenRecord {
  Shape shape;
  std::optional<VariableReader> reader{};
  std::vector<double> times{};  ///< rising
  Extent columns{};             ///< of each of those in the first sample
  Extent strides{};             ///< from each of those to the same in the next sample
  std::vector<double> targets{};
  double step = 0;
};

/// Is (sample, step, place).
class EvenArray final : public Array {
 public:
  explicit EvenArray(std::shared_ptr<UnevenRecord> record) : record_(std::move(record)) {}

  void read(const Box& box, std::span<double> values) override {
    const Index width = record_->shape.doubles_per_row();
    const Index height = ceil_div(std::max(std::ssize(values), mebibyte / 2), width);
    std::vector<double> rows(std::min(height, box[2].size()) * width);
    for_each_piece(box[2], height, [&](Range places) {
      record_->reader->read(places, rows);
      for (Index place = places.begin; place < places.end; ++place)
        put(&rows[(place - places.begin) * width], place, box, values);
    });
  }

 private:
  void put(const double* row, Index place, const Box& box, std::span<double> values) {
    const UnevenRecord& record = *record_;
    const Index parts = record.shape.complex ? 2 : 1;
    series_.resize(record.times.size());
    even_.resize(box[1].size());
    for (Index i = 0; i < box[0].size() * parts; ++i) {
      const Index sample = i / parts;
      for (std::size_t j = 0; j < series_.size(); ++j)
        series_[j] = row[(record.columns[j] + (box[0].begin + sample) * record.strides[j]) * parts +
                         i % parts];
      resample(record.times, series_, std::span(record.targets).subspan(box[1].begin, even_.size()),
               record.step, even_);
      for (Index j = 0; j < std::ssize(even_); ++j)
        values[((sample * std::ssize(even_) + j) * box[2].size() + place - box[2].begin) * parts +
               i % parts] = even_[j];
    }
  }

  std::shared_ptr<UnevenRecord> record_;
  std::vector<double> series_;
  std::vector<double> even_;
};

void check_times(const Stretch& each, const StepTimes& first) {
  const std::vector<double>& own = each.times.values;
  if (own.empty())
    refuse(each.name, "it has no times for " + option("step"),
           "give it a column or coordinate 'time'");
  if (!same_calendar(each.times.calendar, first.calendar) || each.times.units != first.units)
    refuse(each.name, "its times are of another kind than those before it",
           "give all inputs the same unit or calendar");
  if (!std::equal(own.begin() + each.steps, own.end(), own.begin()))
    refuse(each.name,
           "each of its samples has times of its own, which " + option("step") + " cannot follow",
           "give each a file of its own");
}

}  // namespace

double step_length(const std::string& step, const StepTimes& times, const std::string& name,
                   Doubts& doubts) {
  const std::size_t end = step.find_last_of("0123456789.") + 1;
  const std::string unit(trim(std::string_view(step).substr(end)));
  const double length = end == 0 ? 1 : parse_number(step.substr(0, end)).value_or(NAN);
  if (!(length > 0 && std::isfinite(length)) || (!unit.empty() && seconds_in(unit) == 0))
    refuse(option("step"), fmt::format("'{}' is no length of time", step),
           "write it as 0.5, 30s, 10min, 1h or 1d");
  if (unit.empty()) return length;
  const double own = times.calendar != Calendar::none ? 1 : seconds_in(times.units);
  if (own == 0)
    doubts.add("step", name + ": its times have no known unit, and are taken as seconds for " +
                           option("step", step));
  return length * seconds_in(unit) / (own == 0 ? 1 : own);
}

std::pair<TensorPart, Stretch> on_even_steps(std::span<TensorPart> parts,
                                             std::span<const Stretch> stretches,
                                             const std::string& step, Doubts& doubts) {
  const Variable& first = parts[0].variable();
  const InputName name = parts[0].name();
  const Index samples = parts[0].shape().samples;
  Variable even{.name = first.name,
                .complex = first.complex,
                .axis_names = {"sample", "time", first.snapshots ? first.axis_names.back() : ""},
                .snapshots = first.snapshots};
  auto record =
      std::make_shared<UnevenRecord>(UnevenRecord{{parts[0].shape().space, 1, 0, first.complex}});
  std::vector<std::tuple<double, Index, Index>> steps;
  Index height = 1;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    check_times(stretches[i], stretches[0].times);
    for (Index j = 0; j < stretches[i].steps; ++j)
      steps.emplace_back(stretches[i].times.values[j], record->shape.times + j, stretches[i].steps);
    parts[i].pick({0, samples * stretches[i].steps}, record->shape.times);
    record->shape.times += samples * stretches[i].steps;
    height = std::max(height, parts[i].efficient_rows());
    append(even.geometries, parts[i].variable().geometries);
  }
  std::ranges::sort(steps);
  for (const auto& [time, column, stride] : steps) {
    record->times.push_back(time);
    record->columns.push_back(column);
    record->strides.push_back(stride);
  }
  Stretch stretch = stretches[0];
  const auto text = [&](double time) { return time_text(time, stretch.times.calendar); };
  if (const auto twice = std::ranges::adjacent_find(record->times); twice != record->times.end())
    doubts.add("twice",
               fmt::format("{}: the step at {} stands twice, and its first values are taken",
                           stretch.name, text(*twice)));
  record->step = step_length(step, stretch.times, stretch.name, doubts);
  const double count = (record->times.back() - record->times[0]) / record->step;
  if (count < 100 * to_double(std::ssize(steps)) + 1000)
    record->targets = even_times_over(record->times, record->step);
  if (record->targets.empty() || (count < 0.5 && steps.size() > 1)) {
    refuse(stretch.name,
           fmt::format("its {} from {} to {} would become {:.0f} with ",
                       counted(std::ssize(steps), "time step"), text(record->times[0]),
                       text(record->times.back()), count) +
               option("step", step),
           "check its first and last time, and the unit of the step");
  }
  stretch.steps = std::ssize(record->targets);
  stretch.times.values = record->targets;
  even.extent = {samples, stretch.steps, record->shape.space};
  even.chunk = {samples, stretch.steps, std::min(height, record->shape.space)};
  even.long_run = 1;
  record->reader.emplace(
      std::vector(std::make_move_iterator(parts.begin()), std::make_move_iterator(parts.end())),
      record->shape, std::vector<Range>(), 1);
  record->reader->limit_cache(0);
  even.reopen = [record] { return std::make_unique<EvenArray>(record); };
  return {TensorPart(name, std::move(even), {Role::sample, Role::time, Role::space}),
          std::move(stretch)};
}

}  // namespace tqdeim::io
