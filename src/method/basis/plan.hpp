#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "algebra/left_svd.hpp"
#include "core/sizes.hpp"
#include "method/basis/patterns.hpp"
#include "method/data/completion.hpp"
#include "tqdeim/core/message.hpp"
#include "tqdeim/core/resources.hpp"

namespace tqdeim {

/// The sizes of one rank's part of a model. They are doubles, as is every count of bytes here,
/// since a header can claim a tensor whose bytes no integer holds.
struct RankShare {
  double rows = 0;
  double slices = 0;
  double modes = 0;
  double sensors = 0;  ///< as channels
  double samples = 0;  ///< of the training data
  double times = 0;
  double parts = 1;    ///< 2 for complex data
  double workers = 1;  ///< the threads of all ranks together
};

/// The bytes that an estimator needs on one rank.
struct Footprint {
  double fitting = 0;          ///< at the peak of its fit, beside the basis
  double model = 0;            ///< for its arrays
  double model_and_basis = 0;  ///< for those and the basis, which they may share
  double each_sample = 0;      ///< for every sample of the readings, while it estimates
};

enum class BasisKind : std::uint8_t {
  slices,          ///< the t-SVD, with a basis for each frequency
  unfolded,        ///< the SVD of space x (sample, time), whose one basis serves every frequency
  centred_slices,  ///< the t-SVD of the data less each place's mean
  patterns         ///< the leading patterns of single instants, less each place's mean
};

constexpr bool has_slices(BasisKind kind) {
  return kind == BasisKind::slices || kind == BasisKind::centred_slices;
}
constexpr bool is_centred(BasisKind kind) {
  return kind == BasisKind::centred_slices || kind == BasisKind::patterns;
}

/// What one decomposition must provide to serve some fits, and what will be held beside it.
struct BasisRequest {
  BasisKind kind = BasisKind::slices;
  Truncation truncation{};
  Index sensors = 0;               ///< as channels
  Index instants = most_instants;  ///< that patterns are learnt from
  /// Those that will be fitted, one after the other.
  std::set<Footprint (*)(const RankShare&)> estimators{};
  double evaluated = 0;   ///< the samples that are evaluated at once while the basis is held
  bool own_rows = false;  ///< each rank must hold its own rows of all slices
  /// If the slices of all the data should stay in memory for the folds, where there is room: its
  /// samples.
  Index kept_samples = 0;
  /// The bytes of other work that stay meanwhile: in all, and for each of the rank's rows.
  double beside = 0;
  double beside_each_row = 0;

  std::vector<double> weights{};
  Gaps gaps = Gaps::refuse;
  Index least_samples = 3;  ///< that must stay where thin ones are left out
  Index variables = 1;
  double label_bytes = 0;
  bool interpolated = false;  ///< some of the fits interpolate in it

  /// Further decompositions of the same prepared data, each after the one before has gone.
  std::vector<BasisRequest> later{};
};

/// The most patterns that are learnt unless more are asked for. With 8,000 places they are read in
/// a millisecond, and on the data of docs/methods.md sensors explain nothing of further ones.
constexpr Index usual_patterns = 200;

/// The tensor and the ranks that a plan is for.
struct Workload {
  std::string name;
  Shape shape;
  int ranks = 1;
  Index most_rows = 0;     ///< that one rank reads
  Index cache_wanted = 0;  ///< by the source
  double mesh_bytes = 0;   ///< that rank 0 holds
};

/// How a fit uses the machine.
struct Plan {
  int groups = 1;  ///< of slices; ranks / groups ranks share each slice
  int threads = 1;
  bool streamed = false;  ///< the tensor is read in several sweeps and never held
  Index block_rows = 1;   ///< the least that are read at a time
  bool pivot_on_one_rank = true;
  bool keeps_slices = false;  ///< there is room for BasisRequest::kept_samples
  Index affordable_modes = unlimited;
  Index cache = 0;       ///< bytes for the source
  double memory = 0;     ///< the peak of one rank, beyond that of an idle process
  double exchanged = 0;  ///< bytes sent by all ranks together
  std::string strategy{};
  FillPlan fill{};

  /// The bytes for copies that only save time. They leave half the budget alone.
  [[nodiscard]] double spare(const Resources& resources) const {
    return to_double(resources.memory) / 2 - memory;
  }
};

/// The fastest plan that fits `resources.memory`; if none does, refuses with the least budget
/// that would. Not collective, so that a dry run can plan for other machines.
Plan make_plan(const Workload& workload, const BasisRequest& request, const Resources& resources);

/// Only the refusal of make_plan.
inline void check_memory(const Workload& workload, const BasisRequest& request,
                         const Resources& resources) {
  make_plan(workload, request, resources);
}

/// The bytes that a model needs on each rank beyond its estimator's arrays.
double model_overhead(Shape shape);
/// The bytes that go with so many doubles of readings, on their way through `pipelines`.
double readings_memory(double count, int pipelines, int threads);

/// Refuses a job of `needed` bytes for each rank that the budget does not hold.
void require_memory(const Message& name, double needed, Index budget);
/// The same for an input that is only held so far, since the work on it will need more.
void require_memory_to_hold(const Message& name, double needed, Index budget);

}  // namespace tqdeim
