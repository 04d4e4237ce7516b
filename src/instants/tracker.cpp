#include "instants/tracker.hpp"

#include "linalg/plain.hpp"

namespace tqdeim {

void set_with_levels(ConstRealView found, Index parts, RealView amounts) {
  const Index modes = found.cols / parts;
  for (Index i = 0; i < found.rows * parts; ++i) {
    double* const of_part = &amounts(i / parts, i % parts * (modes + parts));
    std::copy_n(&found(i / parts, i % parts * modes), modes, of_part);
    for (Index level = 0; level < parts; ++level)
      of_part[modes + level] = level == i % parts ? 1 : 0;
  }
}

void InstantLift::form(Range rows, std::span<double> field, bool adds) const {
  const Index columns = std::ssize(amounts.values()) / patterns.cols;
  const ConstRealView each{amounts.values().data(), columns, patterns.cols, patterns.cols};
  const RealView to{field.data(), rows.size(), columns, columns};
  if (amounts.rows() > 1) {
    linalg::plain::multiply_instants(share, patterns.row_block(rows), each, linalg::Op::adjoint,
                                     adds ? 1 : 0, to);
    return;
  }
  if (!adds) std::ranges::fill(field, 0);
  for (Index part = 0; part < columns && !rows.empty(); ++part) {
    linalg::plain::add_product(share, patterns.row_block(rows), each.row(part),
                               to.col_block({part, part + 1}));
  }
}

}  // namespace tqdeim
