#include "method/estimators/network/learner.hpp"

#include "core/random.hpp"
#include "linalg/real.hpp"

namespace tqdeim::network {
namespace {

/// Picks the inputs that a schooling uses. An exact one takes the means along the eigenvectors of
/// their covariance, each times its variance to the power -0.3. That lowers the error on chaos by a
/// tenth, and on measurements raises it.
Singles mixing_for(const Examples& examples, Schooling schooling) {
  const NetworkInputs& form = examples.form;
  const Index means = NetworkInputs::bins_of(schooling.steps) * form.channels();
  std::vector<Index> others;
  for (Index i = form.means(); i < form.count(); ++i) {
    if (schooling.clock || !form.of_clock().contains(i)) others.push_back(i);
  }
  Singles mixing(form.count(), means + std::ssize(others));
  for (Index j = 0; j < mixing.cols(); ++j) mixing(j < means ? j : others[j - means], j) = 1;
  if (!schooling.exact) return mixing;
  const linalg::Eigen eigen =
      linalg::symmetric_eigen(examples.covariance.view().top(means).left(means));
  std::vector<double> factors;
  double variance = 1e-30;
  for (const double value : eigen.values) {
    factors.push_back(std::pow(std::abs(value) + 1e-4, -0.3));
    variance += (std::abs(value) + 1e-4) * std::norm(factors.back()) / to_double(means);
  }
  for (Index i = 0; i < means * means; ++i)
    mixing(i / means, i % means) =
        static_cast<float>(eigen.vectors[i] * factors[i % means] / std::sqrt(variance));
  return mixing;
}

}  // namespace

Learner::Learner(const Examples& examples, const Targets& targets, const Lesson& lesson)
    : examples_(examples),
      targets_(targets),
      rows_(lesson.rows),
      size_(sizes.at(lesson.schooling.size)),
      exact_(lesson.schooling.exact),
      seed_(lesson.seed),
      mixing_(mixing_for(examples, lesson.schooling)),
      layers_(mixing_.cols(), size_.width, size_.layers, targets.amounts.cols(), size_.batch,
              -1 - seed_),
      given_(size_.batch, mixing_.rows()),
      wanted_(size_.batch, targets.amounts.cols()) {
  for (const Singles& each : layers_.weights) descents_.emplace_back(each.rows(), each.cols());
}

void Learner::take(Index row, Index in_batch) {
  std::ranges::copy(examples_.inputs.view().row(row), &given_(in_batch, 0));
  std::ranges::copy(targets_.amounts.view().row(examples_.targets[row]), &wanted_(in_batch, 0));
}

void Learner::mix_inputs() {
  linalg::multiply_singles(1, given_, linalg::Op::plain, mixing_, linalg::Op::plain, 0,
                           layers_.inputs());
}

void Learner::advance(double share) {
  const Index whole = std::ranges::lower_bound(rows_, examples_.whole) - rows_.begin();
  // On chaos, each doubling of their share raises the error of whole readings by about 5 %. On
  // measurements it costs nothing, and half lowers the error with a failed sensor by a tenth.
  const Index damaged = whole < std::ssize(rows_) ? size_.batch / (exact_ ? 16 : 2) : 0;
  const double all = to_double(size_.updates);
  for (; to_double(updates_) < share * all; ++updates_) {
    for (Index i = 0; i < size_.batch; ++i) {
      const std::span<const Index> from = i < damaged ? rows_.subspan(whole) : rows_.first(whole);
      take(from[random_below(seed_, updates_ * size_.batch + i, std::ssize(from))], i);
    }
    mix_inputs();
    layers_.differentiate(wanted_);
    // The rate rises for a short while, and then falls to zero in a straight line.
    const double rate = (exact_ ? 0.015 : 0.008) *
                        std::min(to_double(updates_ + 1) / std::min(all / 10, 100.0), 1.0) *
                        (1 - to_double(updates_) / all);
    // While the last weights are zero, the others have no gradient.
    for (std::size_t i = updates_ == 0 ? descents_.size() - 1 : 0; i < descents_.size(); ++i)
      descents_[i].step(layers_.gradients[i], static_cast<float>(rate), exact_ ? 0.005F : 1.0F,
                        layers_.weights[i]);
  }
}

void Learner::examine(std::span<const Index> rows,
                      const std::function<void(View<const float>)>& visit) {
  for_each_piece({0, std::ssize(rows)}, size_.batch, [&](Range some) {
    for (Index i = 0; i < some.size(); ++i) take(rows[some.begin + i], i);
    mix_inputs();
    const View<float> errors = layers_.forward().top(some.size());
    for (Index i = 0; i < errors.rows * errors.cols; ++i) errors.data[i] -= wanted_.values()[i];
    visit(errors);
  });
}

void Learner::store(Index member, double unit, NetworkMap& map) const {
  const auto put = [](const Singles& from, double factor, RealMatrix& to, Index number) {
    std::ranges::transform(from.values(), &to(number * from.rows(), 0),
                           [&](float value) { return factor * value; });
  };
  Singles first(mixing_.rows(), size_.width);
  linalg::multiply_singles(1, mixing_, linalg::Op::plain, layers_.weights[0], linalg::Op::plain, 0,
                           first.view());
  put(first, 1, map.first, member);
  for (Index layer = 1; layer < size_.layers; ++layer)
    put(layers_.weights[layer], 1, map.hidden, member * (size_.layers - 1) + layer - 1);
  put(layers_.weights.back(), unit, map.last, member);
}

double Learner::bytes(Index inputs, Index outputs) {
  constexpr Size size = sizes.back();
  const Index weights = size.width * (inputs + (size.layers - 1) * size.width + outputs);
  // Each weight has four companions. A square stands for the directions of each layer, for their
  // products, for the mixing, and thrice for the next directions.
  return sizeof(float) *
         to_double(5 * weights + 2 * size.layers * size.width * size.width + 6 * inputs * inputs +
                   size.batch * 2 * (inputs + outputs + (size.layers + 1) * size.width));
}

}  // namespace tqdeim::network
