#pragma once

#include <algorithm>
#include <utility>

#include "core/sizes.hpp"
#include "tqdeim/core/rows.hpp"

namespace tqdeim {

/// The rows of `width` doubles in a block that stays in the second cache.
constexpr Index rows_in_cache(Index width) { return ceil_div(256 * kibibyte / real_bytes, width); }

/// One row of the `values` of some rows.
template <class T>
std::span<T> row_in(Range rows, std::span<T> values, Index row) {
  const Index width = std::ssize(values) / rows.size();
  return values.subspan((row - rows.begin) * width, width);
}

/// Rows that this rank holds in memory, which must outlive the source.
class MemorySource final : public RowSource {
 public:
  MemorySource(std::string name, Shape shape, Range rows, std::span<const double> values)
      : name_(std::move(name)), shape_(shape), rows_(rows), values_(values) {}

  [[nodiscard]] std::string name() const override { return name_; }
  [[nodiscard]] Shape shape() const override { return shape_; }
  [[nodiscard]] Range own_rows() const override { return rows_; }
  void read(Range rows, std::span<double> values) override {
    const Index start = (rows.begin - rows_.begin) * shape_.doubles_per_row();
    std::ranges::copy(values_.subspan(start, values.size()), values.begin());
  }

 private:
  std::string name_;
  Shape shape_;
  Range rows_;
  std::span<const double> values_;
};

/// Writes `rows` into memory, which must outlive the sink.
class MemorySink final : public RowSink {
 public:
  MemorySink(Range rows, std::span<double> values) : rows_(rows), values_(values) {}

  void write(Range rows, std::span<const double> values) override {
    const Index width = std::ssize(values) / rows.size();
    std::ranges::copy(values, values_.begin() + (rows.begin - rows_.begin) * width);
  }

 private:
  Range rows_;
  std::span<double> values_;
};

}  // namespace tqdeim
