#include "method/basis/plan.hpp"

#include <cmath>
#include <optional>
#include <vector>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "method/basis/planner.hpp"

namespace tqdeim {
namespace {

/// The fastest plan within `budget` bytes, or else the least that any plan needs.
std::pair<std::optional<Plan>, double> fastest_plan(const Workload& workload,
                                                    const BasisRequest& request,
                                                    const Resources& resources, double budget,
                                                    bool keeps_slices) {
  const double wanted = to_double(workload.cache_wanted);
  // A source with no cache at all can be very slow, so each plan leaves it an eighth of its size.
  const auto least_cache = [&](const Plan& plan) { return std::min(wanted, plan.memory / 8); };
  double least = INFINITY;
  for (auto [plan, evaluating, each_mode] :
       ways_for(workload, request, resources.threads, keeps_slices)) {
    const double needed = std::max(plan.memory + least_cache(plan), evaluating);
    least = std::min(least, needed);
    if (needed > budget) continue;
    double spare = budget - plan.memory;
    if (request.truncation.tolerance > 0 && request.kind != BasisKind::patterns &&
        (plan.streamed || request.kind == BasisKind::unfolded)) {
      // The number of modes is still unknown, so three quarters of what is spare are kept for them,
      // and streamed blocks shrink, down to 16 rows, until half the budget is spare.
      if (plan.streamed && plan.memory > budget / 2 && plan.block_rows > 16) continue;
      const double for_modes = spare - std::min(wanted, spare / 4);
      plan.affordable_modes =
          std::max<Index>(request.truncation.modes, 1) + static_cast<Index>(for_modes / each_mode);
      spare -= for_modes;
    }
    plan.cache = static_cast<Index>(std::min(wanted, spare));
    plan.memory = std::max(plan.memory + to_double(plan.cache), evaluating);
    return {plan, needed};
  }
  return {std::nullopt, least};
}

/// The plan of the first decomposition with the memory of the largest, or else the least that all
/// need.
std::pair<std::optional<Plan>, double> plan_for_all(const Workload& workload,
                                                    const BasisRequest& request,
                                                    const Resources& resources, double budget,
                                                    bool keeps_slices) {
  const double levels = is_centred(request.kind) ? complex_bytes : 0;
  const double beside =
      request.beside + (request.beside_each_row + levels) * to_double(workload.most_rows);
  auto [plan, least] = fastest_plan(workload, request, resources, budget - beside, keeps_slices);
  least += beside;
  if (plan) plan->memory += beside;
  for (const BasisRequest& next : request.later) {
    const auto [other, needed] = plan_for_all(workload, next, resources, budget, keeps_slices);
    least = std::max(least, needed);
    if (!other) plan.reset();
    if (!plan) continue;
    plan->memory = std::max(plan->memory, other->memory);
    plan->cache = std::min(plan->cache, other->cache);
    if (plan->strategy.find(other->strategy) == std::string::npos)
      plan->strategy += " and " + other->strategy;
  }
  return {plan, least};
}

bool may_keep_slices(const BasisRequest& request) {
  return request.kept_samples > 0 || std::ranges::any_of(request.later, may_keep_slices);
}

Message budget_of(double bytes) {
  return option("memory", fmt::format("{:.0f}MiB", std::ceil(bytes / mebibyte)));
}

Error over_budget(const Message& name, double needed, Index budget, const Message& advice) {
  return {Error::Code::over_budget, name,
          fmt::format("it needs {} of memory for each rank, and {} is allowed or free",
                      bytes_text(needed), bytes_text(to_double(budget))),
          advice};
}

}  // namespace

double model_overhead(Shape shape) {
  // A bit for each place in the mask, and 2 MiB for the end of an array's last huge page.
  return to_double(shape.space) / 8 + buffer_bytes + 2.0 * mebibyte;
}

double readings_memory(double count, int pipelines, int threads) {
  // The caller's and a checked copy; and for each pipeline their spectrum, and room of that size
  // for each thread's products.
  return (2 + pipelines * (1 + threads)) * count * real_bytes;
}

void require_memory(const Message& name, double needed, Index budget) {
  if (needed <= to_double(budget)) return;
  throw over_budget(
      name, needed, budget,
      "the smallest budget that works is " + budget_of(needed) + ", and more ranks lower it");
}

void require_memory_to_hold(const Message& name, double needed, Index budget) {
  if (needed <= to_double(budget)) return;
  throw over_budget(name, needed, budget,
                    budget_of(needed) + " only holds it, so allow more for the work on it");
}

Plan make_plan(const Workload& workload, const BasisRequest& request, const Resources& resources) {
  const Shape shape = workload.shape;
  const double budget = to_double(resources.memory);
  FillPlan fill{request.gaps == Gaps::fill ? FillPlan::most_patterns(shape) : 0, resources.threads};
  const bool surveyed = fill.patterns > 0 || request.variables > 1;
  // The labels of the data and of the model, which share the mesh; the weights of the options, the
  // request, the prepared data and the model; and the survey.
  const double always_held =
      2 * request.label_bytes + workload.mesh_bytes +
      4.0 * real_bytes * to_double(std::ssize(request.weights)) +
      (surveyed ? to_double(workload.most_rows) * sizeof(linalg::Spread) : 0);
  // Threads give way first, then patterns, down to a few.
  for (;; fill = {fill.threads > 1 ? fill.patterns : fill.patterns * 3 / 4, 1}) {
    const double held = always_held + fill.held_bytes(shape, workload.most_rows);
    const auto filling = [&] {
      return buffer_bytes + always_held + fill.working_bytes(shape, workload.most_rows);
    };
    auto [plan, least] = plan_for_all(workload, request, resources, budget - held, false);
    if (plan && may_keep_slices(request)) {
      const auto keeping = plan_for_all(workload, request, resources, budget - held, true).first;
      // A source whose cache gave way could lose more than the folds gain.
      if (keeping && keeping->cache == plan->cache) plan = keeping;
    }
    if (!plan || filling() > budget) {
      if (fill.patterns > 8 || (fill.patterns > 0 && fill.threads > 1)) continue;
      require_memory(workload.name, std::max(least + held, filling()), resources.memory);
      fail(workload.name, "no plan was found", "please report this");
    }
    plan->memory += held;
    if (fill.patterns == 0) return *plan;
    plan->cache = std::min(plan->cache, static_cast<Index>(std::min(budget - filling(), 0x1p60)));
    fill.in_memory = true;
    fill.in_memory = filling() + to_double(plan->cache) <= budget;
    plan->memory = std::max(plan->memory, filling() + to_double(plan->cache));
    plan->fill = fill;
    return *plan;
  }
}

}  // namespace tqdeim
