#include "io/dataset/variable_reader.hpp"

#include <algorithm>
#include <cmath>

#include "core/sizes.hpp"

namespace tqdeim::io {

VariableReader::VariableReader(std::vector<TensorPart> parts, Shape shape, std::vector<Range> holes,
                               Index variables)
    : parts_(std::move(parts)),
      shape_(shape),
      holes_(std::move(holes)),
      own_{0, shape.space},
      closing_(std::ssize(parts_) * variables > most_open_files),
      cache_bytes_(64 * mebibyte / variables) {
  for (const TensorPart& part : parts_) {
    efficient_rows_ = std::max(efficient_rows_, part.efficient_rows());
    encoded_ = encoded_ || part.variable().sequential || !part.variable().chunk.empty();
  }
  const Index columns = ceil_div(shape_.samples * shape_.times, std::ssize(parts_));
  if (closing_)
    efficient_rows_ =
        round_up(ceil_div(128 * kibibyte, std::min(shape_.times, columns)), efficient_rows_);
}

double VariableReader::cached_row_bytes() const {
  Index staged = 0;
  for (const TensorPart& part : parts_) staged = std::max(staged, part.staged_per_row());
  return to_double(shape_.doubles_per_row() + staged * (shape_.complex ? 2 : 1)) * real_bytes;
}

Index VariableReader::cache_wanted() const {
  if (efficient_rows_ == 1) return 0;
  const Index rows = (windows_are_shifted() ? 2 : 1) * std::min(efficient_rows_, own_.size());
  return static_cast<Index>(std::min(to_double(rows + 1) * cached_row_bytes(), 0x1p60));
}

void VariableReader::limit_cache(Index bytes) {
  if (bytes < (windows_[0].values.size() + windows_[1].values.size()) * real_bytes) {
    windows_ = {};
    stage_ = std::vector<double>();
  }
  cache_bytes_ = bytes;
}

void VariableReader::read_parts(Range rows, double* values) {
  for (TensorPart& part : parts_) {
    part.read(rows, shape_.samples * shape_.times, values, stage_);
    if (closing_) part.close();
  }
  const Index parts = shape_.complex ? 2 : 1;
  for (const Range hole : holes_) {
    for (Index row = 0; row < rows.size(); ++row)
      std::fill_n(values + row * shape_.doubles_per_row() + hole.begin * parts, hole.size() * parts,
                  NAN);
  }
}

Index VariableReader::window_origin() const {
  return encoded_ || parts_[0].space_axes().size() > 1 ? 0 : own_.begin;
}

bool VariableReader::windows_are_shifted() const {
  return own_.size() > efficient_rows_ && (own_.begin - window_origin()) % efficient_rows_ != 0;
}

const VariableReader::Window& VariableReader::window_of(Index row, Index height, bool paired) {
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
void VariableReader::read(Range rows, std::span<double> values) {
  const Index width = shape_.doubles_per_row();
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
