#pragma once

#include <mutex>
#include <span>

#include "method/data/mask.hpp"
#include "parallel/pipeline.hpp"
#include "tqdeim/core/rows.hpp"

namespace tqdeim {

/// Refuses a source that is empty, or whose ranks' rows do not follow each other. Collective.
void check_source(const Communicator& comm, const RowSource& source);

/// The power of two by which to divide values of about this size, so that their fourth powers
/// stay in range. It is 1 for all but extreme units.
double unit_for(double magnitude);

/// Reads a source and inspects what it reads, on several threads at once.
class InspectingReader {
 public:
  struct Rules {
    double unit = 1;                ///< values are divided by it
    double filler = 0;              ///< for a row that has no finite value
    const Mask* ignored = nullptr;  ///< rows that become zeros whatever they hold
    bool keeps_gaps = false;        ///< scattered NaN stays, and is only counted
  };

  InspectingReader(RowSource& source, Rules rules);

  /// Returns whether the values are sure to be finite.
  bool read(Range rows, std::span<double> values);
  [[nodiscard]] Pipeline::Reader reader() {
    return {[this](Range rows, std::span<double> values) { read(rows, values); },
            source_.calls_mpi()};
  }

  struct Findings {
    Mask missing;             ///< the rows that have no finite value
    Index infinite_rows = 0;  ///< those of them that are not just NaN
    Index first_infinite = unlimited;
    Index gaps = 0;
    double magnitude = 0;  ///< about the largest value, before dividing by the unit
    double norm = 0;       ///< the Frobenius norm, after it
  };
  /// After one sweep: refuses values that are infinite or missing here and there, unless gaps are
  /// kept. Collective.
  [[nodiscard]] Findings findings(const Communicator& comm) const;

 private:
  struct Flaws {
    Index count = 0;
    Index first = unlimited;  ///< as a position in the whole tensor, in doubles
  };
  void inspect_row(Index row, std::span<double> values);

  RowSource& source_;
  Shape shape_;
  Rules rules_;
  std::mutex mutex_;
  Findings found_;
  double energy_ = 0;
  Flaws gaps_;
  Flaws infinities_;
};

}  // namespace tqdeim
