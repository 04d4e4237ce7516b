#include "io/dataset/file_source.hpp"

#include <algorithm>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/dataset/input_axes.hpp"
#include "method/option_table.hpp"

namespace tqdeim::io {
namespace {

/// Beyond this many, a file is open only while it is read.
constexpr std::size_t most_open_files = 64;

std::string shape_text(const TensorPart& part) {
  return fmt::format("{} {}places and {}", extent_text(part.space_extent()),
                     part.shape().complex ? "complex " : "",
                     counted(part.shape().times, "time step"));
}

}  // namespace

FileSource::FileSource(const Inputs& inputs, std::string_view preferred)
    : cache_bytes_(64 * mebibyte) {
  if (inputs.names.empty()) refuse("input", "none is given", "name a file");
  check_limits(inputs);
  Index samples = 0;
  for (const std::string& name : inputs.names) {
    add_part(InputName::of(name), inputs, preferred);
    samples += parts_.back().shape().samples;
    if (to_double(samples) * to_double(shape_.times) > 0x1p31) {
      refuse(name, "one place has over 2^31 values, more than the memory of a rank is meant for",
             "check " + option("axes"));
    }
  }
  pick(inputs.samples.empty() ? std::vector<Range>{{0, samples}}
                              : parse_samples(inputs.samples, samples));
  own_ = {0, shape_.space};
  for (const TensorPart& part : parts_) {
    efficient_rows_ = std::max(efficient_rows_, part.efficient_rows());
    encoded_ = encoded_ || part.variable().sequential || !part.variable().chunk.empty();
  }
  if (parts_.size() > most_open_files) {
    efficient_rows_ = round_up(ceil_div(128 * kibibyte, shape_.times), efficient_rows_);
  }
}

void FileSource::add_part(const InputName& name, const Inputs& inputs, std::string_view preferred) {
  const auto file = open_data_file(name.file);
  Variable& variable = file->variables[file->position_of(choose_variable(*file, name, preferred))];
  variable = examined(*file, variable);
  std::ranges::copy(files_behind(name.file, file.get()), std::back_inserter(files_));
  const std::vector<Role> roles = choose_roles(variable, name.text(), inputs.axes);
  const TensorPart& part = parts_.emplace_back(name, variable, roles, inputs.period);
  if (part.dropped_steps() > 0) {
    warn("period", name.text() + ": " + option("period", inputs.period) + " leaves " +
                       counted(part.dropped_steps(), "time step") + " over, dropped at the end");
  }
  for (const Caveat& caveat : variable.caveats) warn(caveat.kind, name.text() + ": " + caveat.text);
  const auto name_of = [&](Index axis) {
    return variable.axis_names.empty() ? "" : variable.axis_names[axis];
  };
  Labels labels;
  for (const Index axis : part.space_axes()) {
    labels.grid.push_back(
        {variable.extent[axis], name_of(axis), coordinates_of(*file, variable, axis)});
  }
  if (parts_.size() > 1) {
    if (shape_text(part) != shape_text(parts_[0])) {
      refuse(name.text(),
             fmt::format("it has {}, and {} has {}", shape_text(part), parts_[0].name().text(),
                         shape_text(parts_[0])),
             "samples must all have the same shape and kind of number");
    }
    for (const Message& warning :
         compare_labels(labels, labels_, name.text(), parts_[0].name().text()))
      warn("labels", warning);
    return;
  }
  shape_ = part.shape();
  labels_ = std::move(labels);
  std::vector<std::string> axes;
  for (Index axis = 0; axis < std::ssize(roles); ++axis) {
    const Index stored = variable.stored_axis(axis);
    const std::string role = axes_text({&roles[axis], 1});
    const bool named = !name_of(stored).empty() && name_of(stored) != role;
    axes.push_back(fmt::format("{} {}{}", variable.extent[stored], role,
                               named ? " (" + name_of(stored) + ")" : ""));
  }
  description_ = join(axes, " x ");
}

void FileSource::warn(const std::string& kind, Message text) {
  constexpr int most_of_a_kind = 3;
  if (++warned_[kind] <= most_of_a_kind) warnings_.push_back(std::move(text));
}

void FileSource::pick(const std::vector<Range>& samples) {
  picked_ = samples;
  shape_.samples = 0;
  for (const Range range : samples) {
    Index first = 0;
    for (TensorPart& part : parts_) {
      const Range own{std::max<Index>(range.begin - first, 0),
                      std::min(range.end - first, part.shape().samples)};
      first += part.shape().samples;
      if (own.empty()) continue;
      part.pick(own, shape_.samples);
      shape_.samples += own.size();
    }
  }
}

std::vector<Index> FileSource::sample_numbers() const {
  std::vector<Index> numbers;
  numbers.reserve(shape_.samples);
  for (const Range range : picked_) {
    for (Index number = range.begin; number < range.end; ++number) numbers.push_back(number);
  }
  return numbers;
}

std::set<std::pair<std::string, Index>> FileSource::sample_origins() const {
  std::set<std::pair<std::string, Index>> origins;
  Index first = 0;
  for (const TensorPart& part : parts_) {
    const std::string variable =
        fs::canonical(part.name().file).string() + ":" + part.variable().name;
    const Index end = first + part.shape().samples;
    for (const Range range : picked_) {
      for (Index number = std::max(range.begin, first); number < std::min(range.end, end); ++number)
        origins.emplace(variable, number - first);
    }
    first = end;
  }
  return origins;
}

std::string FileSource::name() const {
  const std::string first = parts_[0].name().text();
  return parts_.size() == 1 ? first : fmt::format("{} and {} more", first, parts_.size() - 1);
}

double FileSource::cached_row_bytes() const {
  Index staged = 0;
  for (const TensorPart& part : parts_) staged = std::max(staged, part.staged_per_row());
  return to_double(shape_.doubles_per_row() + staged * (shape_.complex ? 2 : 1)) * real_bytes;
}

Index FileSource::cache_wanted() const {
  if (efficient_rows_ == 1) return 0;
  const Index rows = (windows_are_shifted() ? 2 : 1) * std::min(efficient_rows_, own_.size());
  return static_cast<Index>(std::min(to_double(rows + 1) * cached_row_bytes(), 0x1p60));
}

void FileSource::limit_cache(Index bytes) {
  if (bytes < (windows_[0].values.size() + windows_[1].values.size()) * real_bytes) {
    windows_ = {};
    stage_ = std::vector<double>();
  }
  cache_bytes_ = bytes;
}

void FileSource::read_parts(Range rows, double* values) {
  for (TensorPart& part : parts_) {
    part.read(rows, shape_.samples * shape_.times, values, stage_);
    if (parts_.size() > most_open_files) part.close();
  }
}

Index FileSource::window_origin() const {
  return encoded_ || labels_.grid.size() > 1 ? 0 : own_.begin;
}

bool FileSource::windows_are_shifted() const {
  return own_.size() > efficient_rows_ && (own_.begin - window_origin()) % efficient_rows_ != 0;
}

const FileSource::Window& FileSource::window_of(Index row, Index height, bool paired) {
  for (const Window& window : windows_) {
    if (window.rows.contains(row)) return window;
  }
  const bool whole = height == std::min(efficient_rows_, own_.size());
  const Index number = (row - window_origin()) / efficient_rows_;
  const Index start = whole ? window_origin() + number * efficient_rows_ : row;
  const Range rows{std::max(start, own_.begin),
                   std::min(start + (whole ? efficient_rows_ : height), own_.end)};
  Window& window = windows_.at(paired ? number % 2 : 0);
  const Index size = height * shape_.doubles_per_row();
  if (window.values.size() < size) window.values = Buffer<double>(size);
  window.rows = {};
  read_parts(rows, window.values.data());
  window.rows = rows;
  return window;
}

// Callers ask for a few rows at a time, and many files are slow to read that way: a chunk holds
// hundreds of rows, and a file with time first has each row in thousands of short pieces. So rows
// are read ahead into a window of `efficient_rows_`, from which the requests are copied. With too
// small a cache, a window is as tall as the cache allows and starts at the row that is asked for.
//
// Whole windows start where chunks do, and a rank's rows can start anywhere in one:
//
//   windows       |-------|-------|-------|-------|-------|
//   rows          |------ rank 0 -----|------ rank 1 -----|
//   loaded at     ^       ^       ^   ^   ^       ^             when each is first needed
//   paired        ^       ^       ^   ^       ^                 a window's height apart
//
// Ranks exchange after every block, so ranks that load at different blocks wait for each other in
// turn. With room for two windows, a rank whose windows are shifted loads the next one early, at
// the block at which the others load theirs.
void FileSource::read(Range rows, std::span<double> values) {
  const Index width = shape_.doubles_per_row();
  if (rows.empty()) return;
  if (rows.begin < own_.begin || rows.end > own_.end || std::ssize(values) < rows.size() * width) {
    refuse(name(),
           fmt::format("rows {}:{} are asked for, with room for {}", rows.begin, rows.end,
                       counted(std::ssize(values), "value")),
           fmt::format("this rank can read rows {}:{}, of {} each", own_.begin, own_.end, width));
  }
  const Index efficient = std::min(efficient_rows_, own_.size());
  const double room = to_double(cache_bytes_) / cached_row_bytes();
  const auto affordable = static_cast<Index>(std::min(to_double(efficient), room));
  const bool paired = windows_are_shifted() && room >= 2 * to_double(efficient);
  // A lone row, such as a sensor's, is no reason to read its neighbours.
  const bool lone = rows.size() == 1 && rows.begin != next_row_ && !encoded_;
  // A request as tall as a window gains nothing from one, unless that would keep chunks whole.
  const bool long_enough =
      rows.size() >= affordable && (!encoded_ || affordable < efficient || efficient == 1);
  next_row_ = rows.end;
  for (Index row = rows.begin; row < rows.end;) {
    double* target = &values[(row - rows.begin) * width];
    if ((lone || long_enough) && !windows_[0].rows.contains(row) &&
        !windows_[1].rows.contains(row)) {
      read_parts({row, rows.end}, target);
      return;
    }
    const Window& window = window_of(row, affordable, paired);
    const Index end = std::min(rows.end, window.rows.end);
    std::copy_n(window.values.data() + (row - window.rows.begin) * width, (end - row) * width,
                target);
    // The next row at which a rank without a shift would load.
    const Index beat = own_.begin + round_up(row - own_.begin, efficient_rows_);
    if (paired && beat < end && window.rows.end < own_.end)
      window_of(window.rows.end, affordable, paired);
    row = end;
  }
}

}  // namespace tqdeim::io
