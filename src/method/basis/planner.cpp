#include "method/basis/planner.hpp"

#include <cmath>

#include "algebra/unfolded_svd.hpp"
#include "core/failure.hpp"

// A plan's memory is the largest of its phases, each being the sum of the arrays that are alive in
// it. The factors count copies of those arrays; where a library makes them, they are estimates.
// `bench/run.sh scale` sets the sums against measured peaks, and docs/scale.md has the outcome.
namespace tqdeim {
namespace {

constexpr double entry = complex_bytes;

class Planner {
 public:
  Planner(const Workload& workload, const BasisRequest& request, bool keeps_slices)
      : work_(workload),
        kept_(keeps_slices ? to_double(request.kept_samples) : 0),
        request_(request),
        shape_(workload.shape),
        slices_(linalg::frequencies_of(shape_).count()),
        samples_(to_double(shape_.samples)),
        inner_(to_double(std::min(shape_.space, shape_.samples))),
        modes_(to_double(std::max<Index>(request.truncation.modes, 1))),
        sensors_(to_double(std::max<Index>(request.sensors, 1))) {}

  /// Every plan, the fastest first.
  [[nodiscard]] std::vector<Plan> candidates(int threads) const {
    std::vector<Plan> plans;
    const auto add = [&](int groups, int workers, Index block_rows, bool streamed) {
      Plan plan{groups, workers, streamed, block_rows};
      plan.keeps_slices = kept_ > 0;
      if (request_.kind == BasisKind::patterns) {
        cost_patterns(plan);
      } else if (unfolded()) {
        cost_unfolded(plan);
      } else {
        cost_slices(plan);
      }
      plans.push_back(plan);
    };
    if (request_.kind == BasisKind::patterns) {
      // Each block passes over two matrices with a row for every instant, so tall ones are faster.
      for (Index rows = 256; rows >= 1; rows /= 2) add(1, rows > 16 ? threads : 1, rows, true);
      return plans;
    }
    const std::vector<int> grids =
        unfolded() || request_.own_rows ? std::vector{1} : groups_by_preference();
    // Fewer than four rows reach each slice in short pieces, which makes reading a tenth slower.
    const Index quick_rows = std::clamp<Index>(static_cast<Index>(mebibyte / row_bytes()), 1, 4);
    for (const int groups : grids) {
      add(groups, threads, unfolded() ? panel_rows() : quick_rows, false);
      if (!unfolded()) add(groups, threads, 1, false);
    }
    if (kept_ > 0) return plans;
    for (const int workers : {threads, 1}) {
      // Short blocks are slow, so threads give way before they do.
      for (Index rows = tallest_block(); rows >= (workers > 1 ? 32 : 1); rows /= 2) {
        for (const int groups : grids) add(groups, workers, std::min(rows, panel_rows()), true);
      }
    }
    return plans;
  }

  [[nodiscard]] double bytes_per_mode(const Plan& plan) const {
    // The iteration holds four blocks, each of 1.25 vectors for a mode; the basis gains a column.
    if (unfolded()) return 5 * krylov_column_bytes() + rows(plan) * entry;
    // In each slice a column of U, of V and of V / sigma; and one column more to pivot on.
    return (local_slices(plan) * (rows(plan) + 2 * samples_) + rows(plan)) * entry;
  }

  [[nodiscard]] double evaluating_bytes(const Plan& plan, int threads) const {
    if (request_.evaluated == 0) return 0;
    const auto steps = static_cast<Index>(std::ceil(request_.evaluated * to_double(shape_.times)));
    const Shape share{work_.most_rows, ceil_div(steps, shape_.times), std::min(steps, shape_.times),
                      shape_.complex};
    // Evaluating runs up to two pipelines: for the fields, and for a clipped estimate.
    const double history = sensors_ * row_bytes() / work_.ranks + real_bytes;
    const double shared =
        has_slices(request_.kind) ? local_slices(plan) * rows(plan) * modes_ * entry : 0;
    return std::max(kept_bytes(plan) - shared, 0.0) + footprint(plan).model_and_basis +
           request_.evaluated * footprint(plan).each_sample + model_overhead(shape_) + history +
           readings_memory(sensors_ * to_double(share.doubles_per_row()), 2, threads) +
           2 * threads * Pipeline::worker_bytes(share, plan.groups, 1);
  }

 private:
  [[nodiscard]] bool unfolded() const { return request_.kind == BasisKind::unfolded; }

  /// Whole slices are best, unless they would leave a fifth of the ranks' time unused.
  [[nodiscard]] std::vector<int> groups_by_preference() const {
    std::vector<int> all;
    for (int groups = work_.ranks; groups >= 1; --groups) {
      if (work_.ranks % groups == 0 && groups <= slices_) all.push_back(groups);
    }
    std::ranges::stable_partition(
        all, [&](int groups) { return 5 * slices_ >= 4 * round_up(slices_, groups); });
    return all;
  }

  /// A streamed block of 8 MiB stays in the last cache. Each block reworks the R factors, so one of
  /// long rows is tall all the same.
  [[nodiscard]] Index tallest_block() const {
    const Index cached = 8 * mebibyte / (shape_.doubles_per_row() * real_bytes);
    return std::max<Index>(cached, 128);
  }

  /// Equal panels, each within what ScaLAPACK can index.
  [[nodiscard]] Index panel_rows() const {
    const Index most = std::max<Index>(work_.most_rows, 1);
    const Index fit =
        std::max<Index>(transfer_limit() / (shape_.doubles_per_row() * real_bytes), 1);
    return unfolded() ? ceil_div(most, ceil_div(most, fit)) : most;
  }

  [[nodiscard]] double local_slices(const Plan& plan) const {
    return to_double(ceil_div(slices_, plan.groups));
  }
  [[nodiscard]] double rows(const Plan& plan) const {
    return std::min(to_double(work_.most_rows) * plan.groups, to_double(shape_.space));
  }
  [[nodiscard]] double row_bytes() const {
    return to_double(shape_.doubles_per_row()) * real_bytes;
  }

  /// The slices, the first once more, and two square matrices for each.
  [[nodiscard]] double kept_bytes(const Plan& plan) const {
    return kept_ * entry * ((local_slices(plan) + 1) * rows(plan) + 2 * local_slices(plan) * kept_);
  }

  /// A rank's part of one left and one right vector. While the iteration extends them it has the
  /// old ones, the new ones, and a copy of one side for its QR: two and a half of each.
  [[nodiscard]] double krylov_column_bytes() const {
    const double value = shape_.complex ? entry : real_bytes;
    return 2.5 * (to_double(work_.most_rows) * value + row_bytes() / work_.ranks);
  }

  [[nodiscard]] double krylov_bytes() const {
    const Index columns = krylov_columns(static_cast<Index>(modes_));
    return to_double(std::min(columns, shape_.space)) * krylov_column_bytes();
  }

  /// The largest needs of the estimators.
  [[nodiscard]] Footprint footprint(const Plan& plan) const {
    const RankShare share{rows(plan),
                          unfolded() ? 1 : local_slices(plan),
                          modes_,
                          sensors_,
                          samples_,
                          to_double(shape_.times),
                          shape_.complex ? 2.0 : 1.0,
                          to_double(work_.ranks) * plan.threads};
    Footprint most;
    for (const auto& estimator : request_.estimators) {
      const Footprint own = estimator(share);
      most = {std::max(most.fitting, own.fitting), std::max(most.model, own.model),
              std::max(most.model_and_basis, own.model_and_basis),
              std::max(most.each_sample, own.each_sample)};
    }
    return most;
  }

  /// The sensors' training rows: as read, as a spectrum, and in the buffers of the transform.
  [[nodiscard]] double sensor_bytes() const { return 3 * sensors_ * row_bytes(); }

  /// One rank pivots faster than many, but needs the first slice of the basis twice: gathered, and
  /// as the copy that pivoting wears down. It may add an eighth to what is `held`, or 4 MB.
  void place_pivoting(Plan& plan, double held) const {
    const double gathered = 2 * to_double(shape_.space) * std::min(modes_, sensors_) * entry;
    plan.pivot_on_one_rank = plan.groups == work_.ranks || gathered <= std::max(held / 8, 4e6);
  }
  [[nodiscard]] double pivoting_bytes(const Plan& plan) const {
    const bool gathered = plan.pivot_on_one_rank && plan.groups < work_.ranks;
    return (gathered ? 2 * to_double(shape_.space) : rows(plan)) *
           (std::min(modes_, sensors_) + 1) * entry;
  }

  void cost_unfolded(Plan& plan) const {
    const double basis = rows(plan) * modes_ * entry;
    const double panels = (plan.streamed ? to_double(plan.block_rows) : rows(plan)) * row_bytes();
    place_pivoting(plan, panels);
    // Rows enter a panel through a buffer of 32, and as much again is allowed for PBLAS's own.
    const double staging = std::min(to_double(plan.block_rows), 32.0) * row_bytes();
    const double decomposing = panels + staging + krylov_bytes() + 32 * row_bytes();
    // These fits do not read the sensors' rows again, so the room for them serves the estimator.
    const double fitting = pivoting_bytes(plan) + std::max(sensor_bytes(), footprint(plan).fitting);
    plan.memory = buffer_bytes + basis + std::max(decomposing, fitting);
    // A typical run has eight products, in each of which every rank sends one block of vectors.
    plan.exchanged =
        8 * (work_.ranks - 1) * row_bytes() * to_double(krylov_block(request_.truncation.modes));
    plan.strategy = plan.streamed ? "unfolded, streamed" : "unfolded, in memory";
  }

  void cost_patterns(Plan& plan) const {
    const double instants = std::min(samples_ * to_double(shape_.times), to_double(most_instants));
    const double columns = instants * (shape_.complex ? 2 : 1);
    const double left = rows(plan) * modes_ * real_bytes;
    const double right = columns * modes_ * real_bytes;
    const double block = std::min(to_double(plan.block_rows), rows(plan)) * columns * real_bytes;
    // Both sides are held twice while they are turned, and MPI adds the right one up in a copy.
    const double decomposing = 2 * left + 2 * right + std::max(block, right) + 2 * row_bytes();
    // The model copies the left side, and its expected error takes as much again.
    const double fitting = std::max(2 * left, sensor_bytes() + footprint(plan).fitting);
    plan.memory = buffer_bytes + kept_bytes(plan) + std::max(decomposing, left + right + fitting);
    plan.exchanged = 5 * (work_.ranks - 1) * right;
    plan.strategy = "patterns";
  }

  void cost_slices(Plan& plan) const {
    const double sharing = to_double(work_.ranks / plan.groups);
    const double slices = local_slices(plan);
    const double factor = inner_ * samples_ * entry;    // the R of one slice
    const double column = slices * rows(plan) * entry;  // one sample or mode, in all local slices
    const Shape share{work_.most_rows, shape_.samples, shape_.times, shape_.complex};
    const double blocks =
        plan.threads * Pipeline::worker_bytes(share, plan.groups, plan.block_rows) +
        Pipeline::read_ahead_bytes(share, plan.groups, plan.block_rows, plan.threads);
    // The right vectors V. A tolerance keeps them all, until it knows how many it needs.
    const double right =
        slices * samples_ * (request_.truncation.tolerance > 0 ? inner_ : modes_) * entry;
    // The SVD of an R has its copy, U and V, and about five times its size as LAPACK's workspace.
    const double solving = plan.threads * 8 * factor + right;

    double basis = column * modes_;
    double decomposing = 0;
    if (plan.streamed) {
      // The first sweep has an R of each slice for each thread; the second has U, V and V / sigma.
      decomposing = blocks + std::max(plan.threads * slices * factor + solving, basis + 2 * right);
    } else if (kept_ > 0) {
      // A fold has all right vectors of its samples for a while.
      basis = kept_bytes(plan);
      decomposing = basis + std::max(blocks, solving + slices * factor);
    } else {
      // The tensor, with first the blocks that fill it and then the R factors of one batch.
      const double batch = std::min(slices, sharing * plan.threads) * factor;
      decomposing = column * samples_ + std::max(blocks, solving + batch);
      // The basis overwrites the tensor, of which only whole huge pages are given back.
      basis = std::min(column * samples_, basis + slices * 2 * mebibyte);
    }
    place_pivoting(plan, std::max(basis, decomposing));
    const double fitting = pivoting_bytes(plan) + sensor_bytes() + footprint(plan).fitting;
    plan.memory = buffer_bytes + std::max(decomposing, basis + right + fitting);
    // The exchange pads the slices to the same number for every group.
    const double spectrum = slices * plan.groups * to_double(shape_.space) * samples_ * entry;
    plan.exchanged = (plan.streamed ? 2 : 1) * spectrum * (1 - 1.0 / plan.groups) +
                     (sharing - 1) * to_double(slices_) * (factor + samples_ * modes_ * entry);
    plan.strategy = fmt::format("{} slices, {}", sharing > 1 ? "shared" : "whole",
                                plan.streamed ? "streamed" : "in memory");
  }

  const Workload& work_;
  double kept_;  ///< samples
  const BasisRequest& request_;
  Shape shape_;
  Index slices_;
  double samples_;
  double inner_;
  double modes_;
  double sensors_;
};

}  // namespace

std::vector<Way> ways_for(const Workload& workload, const BasisRequest& request, int threads,
                          bool keeps_slices) {
  const Planner planner(workload, request, keeps_slices);
  std::vector<Way> ways;
  for (const Plan& plan : planner.candidates(threads))
    ways.push_back({plan, planner.evaluating_bytes(plan, threads), planner.bytes_per_mode(plan)});
  return ways;
}

}  // namespace tqdeim
