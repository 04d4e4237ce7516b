#include <cmath>

#include "linalg/dense.hpp"
#include "linalg/tall.hpp"
#include "method/estimators/interpolation.hpp"

namespace tqdeim {
namespace {

/// For a model with one slice, which is the same map at every instant.
class InstantTracker final : public Tracker {
 public:
  explicit InstantTracker(const ModelData& model)
      : model_(model),
        lift_(model.arrays.by_place.at("lift").slice(0)),
        coefficients_(lift_.cols, 1),
        rows_(lift_.rows, 1) {}

  void next(std::span<const double> readings, std::span<double> field) override {
    const bool complex = model_.summary.shape.complex;
    Matrix seen(count_channels(model_.summary), 1);
    for (Index i = 0; i < seen.rows(); ++i)
      seen(i, 0) = complex ? Complex(readings[2 * i], readings[2 * i + 1]) : readings[i];
    if (std::ranges::any_of(readings, [](double value) { return std::isnan(value); })) {
      follow(std::move(seen));
    } else {
      coefficients_ = linalg::product(model_.arrays.small.at("map")[0], seen);
    }
    linalg::multiply_tall(lift_, coefficients_, rows_.view());
    for (Index i = 0; i < std::ssize(field); ++i)
      field[i] = as_doubles(rows_.values())[complex ? i : 2 * i];
  }

 private:
  /// The least change that fits the readings which exist, with each mode in its usual size.
  void follow(Matrix seen) {
    Matrix response = model_.arrays.small.at("response")[0];
    linalg::multiply_add(-1, response, linalg::Op::plain, coefficients_, linalg::Op::plain, 1,
                         seen.view());
    const std::vector<double>& sizes = model_.summary.singular_values;
    const auto size_of = [&](Index j) { return j < std::ssize(sizes) ? sizes[j] / sizes[0] : 0; };
    for (Index i = 0; i < seen.rows(); ++i) {
      const bool missing = std::isnan(seen(i, 0).real() + seen(i, 0).imag());
      if (missing) seen(i, 0) = 0;
      for (Index j = 0; j < response.cols(); ++j) response(i, j) *= missing ? 0 : size_of(j);
    }
    const Matrix change = linalg::product(linalg::pseudo_inverse(response), seen);
    for (Index j = 0; j < change.rows(); ++j) coefficients_(j, 0) += size_of(j) * change(j, 0);
  }

  const ModelData& model_;
  ConstView lift_;
  Matrix coefficients_;
  Matrix rows_;
};

}  // namespace

std::unique_ptr<Tracker> Interpolation::tracker(const ModelData& model,
                                                Index /*first_step*/) const {
  return model.layout.frequencies().times == 1 && model.layout.groups() == 1
             ? std::make_unique<InstantTracker>(model)
             : nullptr;
}

}  // namespace tqdeim
