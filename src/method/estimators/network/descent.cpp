#include "method/estimators/network/descent.hpp"

#include <cmath>

#include "core/sizes.hpp"
#include "linalg/real.hpp"
#include "linalg/vectors.hpp"

namespace tqdeim::network {

using linalg::Op;

Descent::Descent(Index rows, Index cols)
    : products_(rows, rows),
      directions_(Singles::identity(rows)),
      mean_(rows, cols),
      squares_(rows, cols),
      turned_(rows, cols) {}

// One step of a subspace iteration keeps their order, and so the squares keep their meaning.
void Descent::follow_directions() {
  const Index size = products_.rows();
  linalg::multiply_singles(1, directions_, Op::plain, mean_, Op::plain, 0, turned_.view());
  Singles next(size, size);
  linalg::multiply_singles(1, products_, Op::plain, directions_, Op::plain, 0, next.view());
  RealMatrix exact(size, size);
  std::ranges::copy(next.values(), exact.values().begin());
  linalg::orthonormalise_columns(exact.view());
  // Products with entries near the end of a float's range are a hundred times slower.
  std::ranges::transform(exact.values(), directions_.values().begin(), [](double value) {
    return std::abs(value) < 1e-10 ? 0 : static_cast<float>(value);
  });
  linalg::multiply_singles(1, directions_, Op::adjoint, turned_, Op::plain, 0, mean_.view());
}

void Descent::step(const Singles& gradient, float rate, float decay, Singles& weights) {
  // The directions settle in the first steps, and then change slowly.
  const bool settling = ++taken_ <= 4;
  if (settling || taken_ % 4 == 0)
    linalg::multiply_singles(0.1F, gradient, Op::plain, gradient, Op::adjoint, 0.9F,
                             products_.view());
  if (settling || taken_ % 20 == 0) follow_directions();
  linalg::multiply_singles(1, directions_, Op::adjoint, gradient, Op::plain, 0, turned_.view());
  const auto unbiased = static_cast<float>(std::sqrt(1 - std::pow(0.99, to_double(taken_))));
  linalg::with_widest_vectors([own = turned_.values(), mean = mean_.values().data(),
                               squares = squares_.values().data(), unbiased]<class L>(L)
                                  TQDEIM_INLINE {
                                    for (std::size_t i = 0; i < own.size(); ++i) {
                                      // The tiny terms keep both from fading into that range.
                                      mean[i] += 0.1F * (own[i] + 1e-20F - mean[i]);
                                      squares[i] += 0.01F * (own[i] * own[i] + 1e-14F - squares[i]);
                                      own[i] = unbiased * mean[i] / std::sqrt(squares[i]);
                                    }
                                  });
  linalg::multiply_singles(-rate, directions_, Op::plain, turned_, Op::plain, 1 - rate * decay,
                           weights.view());
}

}  // namespace tqdeim::network
