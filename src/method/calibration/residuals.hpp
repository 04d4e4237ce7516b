#pragma once

#include "method/apply/readings.hpp"
#include "method/data/part.hpp"

/// What the errors of held-out data leave for the widths of intervals. Each is in multiples of its
/// row's unit. A place that is a sensor in a fold says nothing of its errors without one.
namespace tqdeim {

/// The rows and steps whose errors are kept one by one, the same for all candidates.
struct Probes {
  std::vector<Index> rows;    ///< rising
  std::vector<double> units;  ///< of each of this rank's rows: its spread

  /// 64 rows at 1,536 steps in all give a coverage to within about half a percent.
  static constexpr Index most_rows = 64;
  static constexpr Index most_steps = 1536;
};

struct Residuals {
  /// Those at the probes in one fold, the same on every rank.
  struct Probed {
    std::vector<Index> steps;     ///< in the whole data
    std::vector<double> knots;    ///< where each lies among them
    std::vector<double> lacking;  ///< the share of its readings that are missing
    RealMatrix errors;            ///< probe rows x (step, part); NaN where there is none
    RealMatrix sizes;             ///< the fold's part of the probes' rows of `sizes` and `counts`
    RealMatrix counts;
  };

  /// A row for each of this rank's, and then one for each variable at the sensors. A column for
  /// each knot has the sum of the sizes around it, and a last one the norm.
  RealMatrix sizes{};
  RealMatrix counts{};  ///< the weights of those sums, and last their total
  std::vector<Probed> folds{};

  /// Takes in those of a further fold.
  void append(Residuals more);
  /// Of the blend with this share of the second, from those of both parts and of their plain mean.
  static Residuals mixed(const Residuals& first, const Residuals& second, Residuals mean,
                         double share);
  /// What a rank holds for one candidate: in all, and for each of its rows.
  static std::pair<double, double> bytes(Shape shape);
};

/// The squared error of a blend with the share s of its second part, from those of the parts and of
/// their plain mean.
inline double blend_square(double first, double second, double mean, double s) {
  return std::max(
      (1 - s) * (1 - s) * first + s * s * second + s * (1 - s) * (4 * mean - first - second), 0.0);
}

/// Collects the Residuals of one model on one fold. What it is made with must outlive it.
class ResidualTally {
 public:
  /// `readings` are those of the `held` part of data with at least so many `folds`.
  ResidualTally(const ModelData& model, const Probes& probes, Knots knots, const Part& held,
                const ReadingsView& readings, Index folds);

  /// `truth` is NaN where it is missing, and `errors` are as subtract_truth leaves them.
  void add(Range rows, std::span<const double> truth, std::span<const double> errors);
  /// Collective.
  Residuals finish();

 private:
  const ModelData& model_;
  const Probes& probes_;
  std::vector<Index> read_;       ///< the rows of the channels, rising
  std::vector<double> knots_;     ///< of each step of the part
  std::vector<Range> stretches_;  ///< of steps that lie between the same two knots
  std::vector<Index> probed_;     ///< steps of the part
  Residuals found_;
};

}  // namespace tqdeim
