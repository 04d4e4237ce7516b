#include "instants/tracker.hpp"

#include "linalg/real.hpp"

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
  // BLAS would copy all the patterns for a product of matrices.
  if (columns == 1 && share == 1 && !adds) {
    linalg::multiply_vector(patterns.row_block(rows), amounts.values(), field);
    return;
  }
  linalg::multiply_add(share, patterns.row_block(rows), linalg::Op::plain,
                       {amounts.values().data(), columns, patterns.cols, patterns.cols},
                       linalg::Op::adjoint, adds ? 1 : 0,
                       {field.data(), rows.size(), columns, columns});
}

}  // namespace tqdeim
