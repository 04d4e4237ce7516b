#pragma once

#include <boost/test/unit_test.hpp>
#include <filesystem>
#include <functional>
#include <string>
#include <tqdeim/tqdeim.hpp>
#include <utility>
#include <vector>

#include "core/grid.hpp"
#include "core/matrix.hpp"
#include "core/random.hpp"
#include "core/sizes.hpp"
#include "linalg/dense.hpp"
#include "method/fit_steps.hpp"
#include "parallel/communicator.hpp"

/// Plain versions of the mathematics, straight from the definitions, and helpers for tests.
namespace tqdeim::test {

/// A tensor that every rank has whole, as its frontal slices.
struct Dense {
  std::vector<Matrix> slices;
  bool complex = false;

  Dense(Index space, Index samples, Index times, bool is_complex = false)
      : slices(times, Matrix(space, samples)), complex(is_complex) {}

  [[nodiscard]] Shape shape() const {
    return {slices[0].rows(), slices[0].cols(), std::ssize(slices), complex};
  }
  Complex& operator()(Index i, Index j, Index t) { return slices[t](i, j); }
  const Complex& operator()(Index i, Index j, Index t) const { return slices[t](i, j); }

  /// Changes each value to `change(value, place, sample, time)`.
  Dense& apply(const std::function<Complex(Complex, Index, Index, Index)>& change);

  /// As the library takes them.
  [[nodiscard]] std::vector<double> rows(Range range) const;
  [[nodiscard]] std::vector<double> rows(std::span<const Index> places) const;
  [[nodiscard]] Dense samples(Range range) const;
};

Matrix random_matrix(Index seed, Index rows, Index cols, bool complex = true);
Dense random_tensor(Index seed, Shape shape);

/// Samples of one family: `patterns` patterns whose weights fall by `decay` from each to the next.
Dense family(Index seed, Shape shape, Index patterns, double decay);

/// Runs of a simulation: a mean run, and so many fixed runs with a real weight for each sample.
Dense sweep(Index seed, Shape shape, Index parameters);

/// Every instant is a mixture of the same `rank` patterns, and each value has noise of its own.
Dense mixtures(Index seed, Shape shape, Index rank, double noise);

/// The tensor of which this rank has the `rows` in `values`. Collective.
Dense gathered(const Communicator& comm, Shape shape, Range rows, std::span<const double> values);

Matrix plain_product(ConstView a, ConstView b);
Matrix unfold(const Dense& a);
Dense fold(ConstView stacked, Index times, bool complex);
Matrix block_circulant(const Dense& a);
Dense circulant_product(const Dense& a, const Dense& b);

/// The unnormalised Fourier transform along time, or with `inverse` its inverse.
Dense fourier(const Dense& a, bool inverse = false);

/// The Frobenius norm of a - b as a share of that of b.
double distance(ConstView a, ConstView b);
double distance(const Dense& a, const Dense& b);
double two_norm(ConstView a);

const Communicator& world();

/// A share of the rows that is uneven on purpose; from three ranks on, rank 1 has none.
Range uneven_share(const Communicator& comm, Index rows);

/// A caller's own source, with labels.
class LabelledRows final : public LabelledSource {
 public:
  LabelledRows(Dense values, Labels labels)
      : values_(std::move(values)), labels_(std::move(labels)) {}

  [[nodiscard]] std::string name() const override { return "mine"; }
  [[nodiscard]] Shape shape() const override { return values_.shape(); }
  [[nodiscard]] Range own_rows() const override {
    const Index variables = count_variables(labels_);
    const Range places = uneven_share(world(), shape().space / variables);
    return {places.begin * variables, places.end * variables};
  }
  [[nodiscard]] const Labels& labels() const override { return labels_; }
  void read(Range rows, std::span<double> values) override {
    std::ranges::copy(values_.rows(rows), values.begin());
  }

 private:
  Dense values_;
  Labels labels_;
};

Model fit_dense(const Dense& train, const FitOptions& options, const Resources& resources = {},
                const Communicator& comm = world());
/// That which a fit with these options would learn. The source must outlive it.
Basis basis_of(RowSource& train, const FitOptions& options,
               const Resources& resources = {unlimited, 1}, const Communicator& comm = world());
Dense reconstruct_dense(const Model& model, std::span<const double> readings);

/// What the model makes of the sensors' view of `fields`.
Dense estimate(const Model& model, const Dense& fields);
/// What LiveField makes of readings as reconstruct takes them, with one sample after the other.
Dense followed(const Model& model, std::span<const double> readings, Index horizon = 0);
Dense steps_of(Dense a, Range steps);
Evaluation evaluate_dense(const Model& model, const Dense& fields, const Resources& resources = {});

/// Passes if `work` throws an Error of this kind whose text holds `words`.
boost::test_tools::predicate_result refuses(const std::function<void()>& work,
                                            const std::string& words,
                                            Error::Kind kind = Error::Kind::input);

bool warns(const Model& model, std::string_view words);

/// Gives a variable another value while it lives.
class Override {
 public:
  Override(Index& variable, Index value)
      : variable_(variable), before_(std::exchange(variable, value)) {}
  ~Override() { variable_ = before_; }
  Override(const Override&) = delete;
  Override& operator=(const Override&) = delete;

 private:
  Index& variable_;
  Index before_;
};

/// Runs `check` with each width of vectors that this processor has.
void for_each_width(const std::function<void()>& check);

/// A folder that all ranks share and that goes with it. Collective.
class Folder {
 public:
  Folder();
  ~Folder();
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;

  std::filesystem::path path;
};

/// Saved and loaded again. Collective.
Model reloaded(const Model& model, const Folder& folder);

}  // namespace tqdeim::test
