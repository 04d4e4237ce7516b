#pragma once

#include <vector>

#include "linalg/cosine_transform.hpp"
#include "parallel/communicator.hpp"

namespace tqdeim {

/// How a row of values is cut into periods, such as days.
struct Periods {
  Index count = 1;
  Index length = 1;
  bool consecutive = false;  ///< each goes on from the one before

  [[nodiscard]] Index steps() const { return count * length; }
};

/// Turns a row into coefficients that fall into bands, within each of which they are about alike in
/// size. A few combinations of the periods are taken apart, such as their mean and the difference
/// of weekdays from weekends. Each of those, and the rest, gets a cosine transform, and a band is
/// an octave of it. The frame is tight: `backward` is the transpose of `forward`, and undoes it.
class BandFrame {
 public:
  explicit BandFrame(Periods periods);

  [[nodiscard]] Index coefficients() const {
    return (kinds_.cols() + periods_.count) * periods_.length;
  }
  [[nodiscard]] const std::vector<Range>& bands() const { return bands_; }

  /// Turns the combinations towards those that hold most of the rows of all ranks. Collective.
  void adapt(const Communicator& comm, ConstRealView rows);
  void forward(std::span<const double> row, std::span<double> to);
  /// It overwrites `from`.
  void backward(std::span<double> from, std::span<double> row);

 private:
  /// Between (series, time) and (frequency, series), which puts each octave in one piece.
  void transform(std::span<double> values, bool forwards);
  /// Of the coefficients, those that are transformed together.
  void for_each_group(std::span<double> all, bool forwards);

  Periods periods_;
  RealMatrix kinds_;  ///< periods x combinations, orthonormal
  std::vector<Range> groups_;
  std::vector<Range> bands_;
  linalg::CosineTransform short_;
  linalg::CosineTransform long_;
  std::vector<double> scratch_;
};

}  // namespace tqdeim
