#pragma once

#include "core/grid.hpp"
#include "core/sizes.hpp"
#include "parallel/communicator.hpp"

namespace tqdeim {

/// What loggers write for "no value": nines, the ends of an integer type, or a huge round number.
bool is_missing_code(double value);

/// Looks at rows of training data as they pass, for such a code far from a row's other values.
class CodeWatch {
 public:
  explicit CodeWatch(Range own) : own_(own), seen_(own.size()) {}

  /// Cost: the least and largest value of each row, the first time that it comes.
  void look_at(Range rows, std::span<const double> values);
  /// None or one. Collective.
  [[nodiscard]] std::vector<Message> warnings(const Communicator& comm,
                                              const RowSource& data) const;

 private:
  Range own_;
  std::vector<bool> seen_;
  Index first_row_ = unlimited;
  double code_ = 0;
};

}  // namespace tqdeim
