#include "method/estimators/network/layers.hpp"

#include "core/random.hpp"
#include "instants/network_map.hpp"
#include "linalg/real.hpp"
#include "linalg/vectors.hpp"

namespace tqdeim::network {

using linalg::Op;

Layers::Layers(Index inputs, Index width, Index depth, Index outputs, Index batch, Index seed)
    : slopes_(depth, Singles(batch, width)), outputs_(batch, outputs), back_(batch, width) {
  for (Index layer = 0, drawn = 0; layer <= depth; ++layer) {
    const Index rows = layer == 0 ? inputs : width;
    Singles& own = weights.emplace_back(rows, layer < depth ? width : outputs);
    gradients.push_back(own);
    states_.emplace_back(batch, rows);
    if (layer == depth) break;
    for (float& weight : own.values())
      weight = static_cast<float>(random_uniform(seed, drawn++) * std::sqrt(3 / to_double(rows)));
  }
}

View<float> Layers::forward() {
  for (std::size_t layer = 0; layer < slopes_.size(); ++layer) {
    Singles& next = states_[layer + 1];
    Singles& slopes = slopes_[layer];
    linalg::multiply_singles(1, states_[layer], Op::plain, weights[layer], Op::plain, 0,
                             slopes.view());
    if (layer == 0) std::ranges::fill(next.values(), 0);
    linalg::with_widest_vectors([from = (layer == 0 ? next : states_[layer]).values().data(),
                                 to = next.values().data(), sums = slopes.values()]<class L>(L)
                                    TQDEIM_INLINE {
                                      for (std::size_t i = 0; i < sums.size(); ++i) {
                                        const auto [value, slope] = Unit<float>::at(sums[i]);
                                        to[i] = from[i] + value;
                                        sums[i] = slope;
                                      }
                                    });
    for (Index i = 0; i < next.rows(); ++i) {
      next(i, 0) = 1;
      slopes(i, 0) = 0;
    }
  }
  linalg::multiply_singles(1, states_.back(), Op::plain, weights.back(), Op::plain, 0,
                           outputs_.view());
  return outputs_.view();
}

double Layers::differentiate(View<const float> targets) {
  const View<float> misses = forward();
  const auto batch = static_cast<float>(misses.rows);
  double loss = 0;
  for (Index i = 0; i < misses.rows; ++i) {
    float square = knee * knee;
    for (Index j = 0; j < misses.cols; ++j) {
      misses(i, j) -= targets(i, j);
      square += misses(i, j) * misses(i, j);
    }
    loss += std::sqrt(square) / batch;
    const float factor = 1 / (std::sqrt(square) * batch);
    for (float& miss : misses.row(i)) miss *= factor;
  }
  const Index depth = std::ssize(slopes_);
  for (Index layer = depth; layer >= 0; --layer) {
    Singles& by_sums = layer == depth ? outputs_ : slopes_[layer];
    if (layer < depth) {
      linalg::with_widest_vectors([to = by_sums.values(), from = back_.values().data()]<class L>(L)
                                      TQDEIM_INLINE {
                                        for (std::size_t i = 0; i < to.size(); ++i)
                                          to[i] *= from[i];
                                      });
    }
    linalg::multiply_singles(1, states_[layer], Op::adjoint, by_sums, Op::plain, 0,
                             gradients[layer].view());
    if (layer > 0)
      linalg::multiply_singles(1, by_sums, Op::plain, weights[layer], Op::adjoint,
                               layer < depth ? 1 : 0, back_.view());
  }
  return loss;
}

}  // namespace tqdeim::network
