#include "method/basis/plan.hpp"

#include <cmath>
#include <optional>
#include <vector>

#include "algebra/unfolded_svd.hpp"
#include "core/failure.hpp"
#include "core/text.hpp"
#include "method/options.hpp"

// Sizes are doubles here, since a header can claim a tensor whose bytes no integer holds.
namespace tqdeim {
namespace {

/// BLAS and MPI buffers.
constexpr double overhead = 4.0 * mebibyte;
constexpr double entry = complex_bytes;

class Planner {
 public:
  Planner(const Workload& workload, const BasisRequest& request)
      : work_(workload),
        request_(request),
        shape_(workload.shape),
        slices_(linalg::frequencies_of(shape_).count()),
        samples_(to_double(shape_.samples)),
        inner_(to_double(std::min(shape_.space, shape_.samples))),
        modes_(to_double(std::max<Index>(request.truncation.modes, 1))),
        sensors_(std::max(to_double(request.sensors), request.estimator ? 0 : modes_)) {}

  /// Every plan, the fastest first.
  [[nodiscard]] std::vector<Plan> candidates(int threads) const {
    std::vector<Plan> plans;
    const auto add = [&](int groups, int workers, Index block_rows, bool streamed) {
      Plan plan{groups, workers, streamed, block_rows};
      if (request_.unfolded) {
        cost_unfolded(plan);
      } else {
        cost_slices(plan);
      }
      plans.push_back(plan);
    };
    const std::vector<int> grids = request_.unfolded ? std::vector{1} : groups_by_preference();
    for (const int groups : grids)
      add(groups, threads, request_.unfolded ? panel_rows() : 1, false);
    for (const int workers : {threads, 1}) {
      // Short blocks are slow, so threads give way before they do.
      for (Index rows = tallest_block(); rows >= (workers > 1 ? 32 : 1); rows /= 2) {
        for (const int groups : grids) add(groups, workers, std::min(rows, panel_rows()), true);
      }
    }
    return plans;
  }

  /// The bytes that one more mode adds to a streamed plan.
  [[nodiscard]] double bytes_per_mode(const Plan& plan) const {
    if (request_.unfolded) return 5 * krylov_column_bytes() + rows(plan) * entry;
    return (local_slices(plan) * (rows(plan) + 2 * samples_) + rows(plan)) * entry;
  }

  /// The least that evaluating a model beside the basis needs.
  [[nodiscard]] double evaluating_bytes(const Plan& plan, int threads) const {
    if (request_.evaluated == 0) return 0;
    const Shape share{work_.most_rows, request_.evaluated, shape_.times, shape_.complex};
    const auto whole = [](double count) { return static_cast<Index>(count); };
    return model_memory(shape_, whole(rows(plan)),
                        request_.unfolded ? 1 : whole(local_slices(plan)),
                        whole(modes_ + (request_.estimator ? sensors_ : 0)), whole(sensors_)) +
           readings_memory(sensors_ * to_double(share.doubles_per_row()), 2, threads) +
           2 * threads * Pipeline::worker_bytes(share, plan.groups, 1);
  }

 private:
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

  [[nodiscard]] Index tallest_block() const {
    const Index cached = 8 * mebibyte / (shape_.doubles_per_row() * real_bytes);
    return std::max<Index>(cached, 128);
  }

  /// Equal panels, each within what ScaLAPACK can index.
  [[nodiscard]] Index panel_rows() const {
    const Index most = std::max<Index>(work_.most_rows, 1);
    const Index fit =
        std::max<Index>(transfer_limit() / (shape_.doubles_per_row() * real_bytes), 1);
    return request_.unfolded ? ceil_div(most, ceil_div(most, fit)) : most;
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

  [[nodiscard]] double krylov_column_bytes() const {
    const double value = shape_.complex ? entry : real_bytes;
    return 2.5 * (to_double(work_.most_rows) * value + row_bytes() / work_.ranks);
  }

  [[nodiscard]] double krylov_bytes() const {
    const Index columns = krylov_columns(static_cast<Index>(modes_));
    return to_double(std::min(columns, shape_.space)) * krylov_column_bytes();
  }

  /// The training readings, in time and in frequency, and the small matrices of the model.
  [[nodiscard]] double model_bytes(const Plan& plan) const {
    const double width = request_.estimator ? sensors_ : modes_;
    return 3 * sensors_ * row_bytes() + 3 * local_slices(plan) * sensors_ * width * entry;
  }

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
    const double staging = std::min(to_double(plan.block_rows), 32.0) * row_bytes();
    plan.memory = overhead + basis +
                  std::max(panels + staging + krylov_bytes() + 32 * row_bytes(),
                           pivoting_bytes(plan) + 3 * sensors_ * row_bytes());
    // A typical run has eight products, in each of which every rank sends one block of vectors.
    plan.exchanged =
        8 * (work_.ranks - 1) * row_bytes() * to_double(krylov_block(request_.truncation.modes));
    plan.strategy = plan.streamed ? "unfolded, streamed" : "unfolded, in memory";
  }

  void cost_slices(Plan& plan) const {
    const double sharing = to_double(work_.ranks / plan.groups);
    const double slices = local_slices(plan);
    const double factor = inner_ * samples_ * entry;
    const double column = slices * rows(plan) * entry;
    const Shape share{work_.most_rows, shape_.samples, shape_.times, shape_.complex};
    const double blocks =
        plan.threads * Pipeline::worker_bytes(share, plan.groups, plan.block_rows);
    const double right =
        slices * samples_ * (request_.truncation.tolerance > 0 ? inner_ : modes_) * entry;
    const double solving = plan.threads * 8 * factor + right;

    double basis = column * modes_;
    double decomposing = 0;
    if (plan.streamed) {
      decomposing = blocks + std::max(plan.threads * slices * factor + solving, basis + 2 * right);
    } else {
      const double batch = std::min(slices, sharing * plan.threads) * factor;
      decomposing = column * samples_ + std::max(blocks, solving + batch);
      // The basis overwrites the tensor, of which only whole huge pages are given back.
      basis = std::min(column * samples_, basis + slices * 2 * mebibyte);
    }
    place_pivoting(plan, std::max(basis, decomposing));
    const double estimating = request_.estimator
                                  ? (column + rows(plan) * entry) * (sensors_ + 1) +
                                        3 * slices * modes_ * (modes_ + samples_) * entry
                                  : 0;
    plan.memory = overhead + std::max(decomposing, basis + right + model_bytes(plan) +
                                                       pivoting_bytes(plan) + estimating);
    // The exchange pads the slices to the same number for every group.
    const double spectrum = slices * plan.groups * to_double(shape_.space) * samples_ * entry;
    plan.exchanged = (plan.streamed ? 2 : 1) * spectrum * (1 - 1.0 / plan.groups) +
                     (sharing - 1) * to_double(slices_) * (factor + samples_ * modes_ * entry);
    plan.strategy = fmt::format("{} slices, {}", sharing > 1 ? "shared" : "whole",
                                plan.streamed ? "streamed" : "in memory");
  }

  const Workload& work_;
  const BasisRequest& request_;
  Shape shape_;
  Index slices_;
  double samples_;
  double inner_;
  double modes_;
  double sensors_;
};

}  // namespace

BasisRequest BasisRequest::of(std::span<const FitOptions> fits) {
  BasisRequest request;
  for (const FitOptions& fit : fits) {
    Truncation& truncation = request.truncation;
    request.unfolded = unfolds(fit.method);
    truncation.modes = std::max(truncation.modes, fit.modes);
    if (fit.tolerance > 0 && (truncation.tolerance == 0 || fit.tolerance < truncation.tolerance)) {
      truncation.tolerance = fit.tolerance;
    }
    request.sensors = std::max(request.sensors, fit.sensors);
    request.estimator = request.estimator || !interpolates(fit.method);
  }
  return request;
}

double model_memory(Shape shape, Index rows, Index lift_slices, Index lift_cols, Index sensors) {
  const double slice =
      to_double(rows) * to_double(lift_cols + 1) + 2 * to_double(sensors) * to_double(lift_cols);
  return to_double(lift_slices) * slice * complex_bytes + to_double(shape.space) / 8 +
         6.0 * mebibyte;
}

double readings_memory(double count, int pipelines, int threads) {
  return (2 + pipelines * (1 + threads)) * count * real_bytes;
}

void require_memory(std::string_view name, double needed, Index budget) {
  if (needed <= to_double(budget)) return;
  refuse(
      name,
      fmt::format("it needs {} of memory for each rank, and {} is allowed or free",
                  bytes_text(needed), bytes_text(to_double(budget))),
      fmt::format("the smallest budget that works is --memory {:.0f}MiB, and more ranks lower it",
                  std::ceil(needed / mebibyte)));
}

Plan make_plan(const Workload& workload, const BasisRequest& request, const Resources& resources) {
  const Planner planner(workload, request);
  const double budget = to_double(resources.memory);
  const double wanted = to_double(workload.cache_wanted);
  const auto least_cache = [&](const Plan& plan) { return std::min(wanted, plan.memory / 8); };
  double least = INFINITY;
  for (Plan plan : planner.candidates(resources.threads)) {
    const double evaluating = planner.evaluating_bytes(plan, resources.threads);
    const double needed = std::max(plan.memory + least_cache(plan), evaluating);
    least = std::min(least, needed);
    if (needed > budget) continue;
    double spare = budget - plan.memory;
    if (request.truncation.tolerance > 0 && (plan.streamed || request.unfolded)) {
      // The number of modes is still unknown, so most of what is spare is kept for them.
      if (plan.streamed && plan.memory > budget / 2 && plan.block_rows > 16) continue;
      const double for_modes = spare - std::min(wanted, spare / 4);
      plan.affordable_modes = std::max<Index>(request.truncation.modes, 1) +
                              static_cast<Index>(for_modes / planner.bytes_per_mode(plan));
      spare -= for_modes;
    }
    plan.cache = static_cast<Index>(std::min(wanted, spare));
    plan.memory = std::max(plan.memory + to_double(plan.cache), evaluating);
    return plan;
  }
  require_memory(workload.name, least, resources.memory);
  fail(workload.name, "no plan was found", "please report this");
}

}  // namespace tqdeim
