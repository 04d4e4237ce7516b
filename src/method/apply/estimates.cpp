#include "method/apply/estimates.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "linalg/dense.hpp"

namespace tqdeim {

std::vector<Estimated> estimates_of(const ModelData& model, const ReadingsView& readings,
                                    const Bounds* bounds, StreamUse use,
                                    const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const Communicator& comm = model.comm();
  use.with_extra_rows = true;
  FieldStream stream(model, readings, {resources.memory, resources.threads}, std::move(use));
  const Range last = model.layout.owners().of(comm.size() - 1);
  std::vector<Estimated> all(model.summary.estimates);
  stream.run(
      [&](Range rows, std::span<double> values) {
        for (Index i = 0; i < std::ssize(all); ++i) {
          const Index row = model.row_of_estimate(i);
          if (!rows.contains(row)) continue;
          append(all[i].values, row_in(rows, values, row));
          if (bounds == nullptr) continue;
          all[i].lower = all[i].upper = all[i].values;
          bounds->form({row, row + 1}, all[i].values, all[i].lower, all[i].upper);
        }
      },
      {model.row_of_estimate(0) - last.begin, last.size()});
  for (Estimated& each : all) {
    for (std::vector<double>* layer : {&each.values, &each.lower, &each.upper})
      comm.broadcast(*layer, comm.size() - 1);
  }
  return all;
}

std::array<double, 2> estimate_limits(const Series& known) {
  // A run at the very end of the range is estimated a little to either side of it.
  const double slack = 0.02 * (known.most - known.least) + 1e-6 * std::abs(known.most);
  return {known.least - slack, known.most + slack};
}

std::vector<Message> estimate_warnings(const ModelData& model, std::span<const Estimated> estimates,
                                       Index times) {
  std::vector<Message> warnings;
  for (Index i = 0; i < std::ssize(estimates); ++i) {
    const Series& known = model.labels.estimates[i];
    const std::vector<double>& values = estimates[i].values;
    const std::array limits = estimate_limits(known);
    const auto beyond = [&](double value) {
      return std::fmax(limits[0] - value, value - limits[1]);
    };
    const auto count =
        std::ranges::count_if(values, [&](double value) { return beyond(value) > 0; });
    if (count == 0) continue;
    const Index worst = std::ranges::max_element(values, {}, beyond) - values.begin();
    warnings.emplace_back(fmt::format(
        "the estimate of {} is outside its range in training, {:.4g} to {:.4g}{}, so it and the "
        "field are in doubt there",
        known.what.name, known.least, known.most,
        times == 0 ? ""
                   : fmt::format(", at {} of {}: it reaches {:.4g} in sample {} at step {}", count,
                                 counted(std::ssize(values), "step"), values[worst], worst / times,
                                 worst % times)));
  }
  return warnings;
}

}  // namespace tqdeim
