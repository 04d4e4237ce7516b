#pragma once

#include "core/grid.hpp"
#include "io/text/headings.hpp"
#include "io/text/table.hpp"

namespace tqdeim::io {

/// What each column of a table is for, from its heading and from some of its rows.
class Columns {
 public:
  /// Those that are `known` hold values, whatever they are called. With `all_known`, a leading
  /// column headed like a time or a counter is one even if it does not rise.
  explicit Columns(const Table& table, const Extent& known = {}, bool all_known = false);

  std::vector<ColumnRole> roles;
  /// The table's head, and a few rows from all over the rest, in their order.
  std::vector<HeldRow> specimen;

  [[nodiscard]] Extent with(ColumnRole role) const;
  /// Those of the specimen, without the cells that hold none.
  [[nodiscard]] std::vector<double> numbers_in(Index column) const;
  [[nodiscard]] Index count_different(Index column) const;

 private:
  [[nodiscard]] ColumnRole role_of(const Table& table, Index column, bool trusting) const;
  [[nodiscard]] bool bears_out(const Table& table, Index column, ColumnRole role,
                               bool trusting) const;
  void find_bare_dates(const Extent& known);
  void settle_parts_of_dates(const Table& table);
};

/// Whether no number is less than the one before, and some are more.
bool rises(std::span<const double> numbers);
bool are_whole(std::span<const double> numbers, double least = -HUGE_VAL, double most = HUGE_VAL);

}  // namespace tqdeim::io
