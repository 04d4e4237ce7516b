#pragma once

#include <memory>

#include "parallel/communicator.hpp"

namespace tqdeim {

/// Transposes a ranks x ranks matrix of equal chunks with FFTW-MPI: chunk j of rank i becomes
/// chunk i of rank j. All calls are collective.
class Exchange {
 public:
  /// The ranks of `all` make theirs at the same time, and fail together.
  Exchange(const Communicator& comm, Index chunk, const Communicator& all);
  ~Exchange();
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;

  /// Both arrays hold ranks x chunk values and start on a page. Destroys `from`.
  void run(Complex* from, Complex* to) const;

 private:
  struct Plan;
  std::unique_ptr<Plan> plan_;
  Index ranks_;
  Index chunk_;
  Index piece_;
};

}  // namespace tqdeim
