#include "method/samplers/placement.hpp"

#include <cmath>

#include "algebra/pivoting.hpp"
#include "core/failure.hpp"
#include "core/text.hpp"
#include "core/threads.hpp"

namespace tqdeim {

Placement::Placement(const FitOptions& options, const Mask& masked, Index space, Index count)
    : options_(options), count_(count), closed_(masked) {
  for (const Index place : options.forbid) closed_.add(place);
  double cheapest = INFINITY;
  for (Index place = 0; place < std::ssize(options.cost); ++place) {
    if (std::isinf(options.cost[place])) closed_.add(place);
    if (options.cost[place] > 0) cheapest = std::min(cheapest, options.cost[place]);
  }
  // A free place still has to be of some use.
  if (std::isfinite(cheapest)) least_cost_ = cheapest / 1000;

  for (const Index place : options.keep) {
    if (masked.has(place)) {
      refuse("--keep", fmt::format("place {} is masked, as it has no data", place), "leave it out");
    }
    if (closed_.has(place)) {
      refuse("--keep", fmt::format("place {} is also forbidden", place), "take it off one list");
    }
  }
  if (std::ssize(options.keep) > count) {
    refuse("--keep",
           fmt::format("it lists {} places for {}", options.keep.size(), counted(count, "sensor")),
           fmt::format("pass --sensors {}", options.keep.size()));
  }
  const Index open = space - closed_.count();
  if (open < count) {
    refuse(options.forbid.empty() ? "--sensors" : "--forbid",
           fmt::format("{} wanted, with {} neither masked nor forbidden", counted(count, "sensor"),
                       counted(open, "place")),
           "use fewer sensors, or allow more places");
  }
}

Index Placement::choose(const Communicator& comm, std::span<const double> gains, Index first,
                        double least) {
  Index place = -1;
  if (next_is_kept()) {
    place = options_.keep[placed()];
  } else {
    std::vector<double> scores(gains.size(), -1);
    for (Index i = 0; i < std::ssize(gains); ++i) {
      if (closed_.has(first + i) || !(gains[i] > least)) continue;
      const bool priced = !options_.cost.empty();
      scores[i] =
          priced ? gains[i] / std::max(options_.cost[first + i] / least_cost_, 1.0) : gains[i];
    }
    place = best_position(comm, scores, first);
  }
  if (place >= 0) {
    sensors_.push_back(place);
    closed_.add(place);
  }
  return place;
}

void Placement::adopt(const Communicator& comm, int root) {
  comm.broadcast(sensors_, root);
  for (const Index place : sensors_) closed_.add(place);
}

void for_each_block(const Layout& layout, const Resources& resources,
                    const std::function<void(Range)>& work) {
  constexpr Index block = 512;
  const Range all{0, layout.rows().size()};
  for_each_item(ceil_div(all.end, block), resources,
                [&](Index b) { work(within(all, {b * block, (b + 1) * block})); });
}

std::vector<double> sum_gains(const Layout& layout, const Resources& resources,
                              const std::function<void(Index, Range, std::span<double>)>& add) {
  std::vector<double> gains(layout.rows().size());
  for_each_block(layout, resources, [&](Range rows) {
    for (Index k = 0; k < layout.slices().size(); ++k) {
      add(k, rows, std::span(gains).subspan(rows.begin, rows.size()));
    }
  });
  layout.across().sum_each(gains);
  return gains;
}

}  // namespace tqdeim
