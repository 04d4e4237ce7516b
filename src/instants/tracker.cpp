#include "instants/tracker.hpp"

#include "linalg/real.hpp"

namespace tqdeim {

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
