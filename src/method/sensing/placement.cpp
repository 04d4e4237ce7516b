#include "method/sensing/placement.hpp"

#include <cmath>

#include "algebra/pivoting.hpp"
#include "core/failure.hpp"
#include "core/text.hpp"
#include "parallel/together.hpp"

namespace tqdeim {
namespace {

/// The places at which a row that a sensor would read is masked.
Mask masked_places(const Probe& probe, const Mask& masked, Index rows) {
  if (probe.variables == 1) return masked;
  Mask places(rows / probe.variables);
  for (Index place = 0; place < rows / probe.variables; ++place) {
    for (Index channel = 0; channel < probe.size(); ++channel) {
      if (masked.has(probe.row(place, channel))) places.add(place);
    }
  }
  return places;
}

/// The places that cannot be sensors.
Mask closed_places(const FitOptions& options, Mask masked) {
  for (const Index place : options.forbid) masked.add(place);
  for (Index place = 0; place < std::ssize(options.cost); ++place) {
    if (std::isinf(options.cost[place])) masked.add(place);
  }
  return masked;
}

}  // namespace

Placement::Placement(const Basis& basis, const FitOptions& options, Probe probe)
    : options_(options),
      probe_(std::move(probe)),
      closed_(closed_places(options, masked_places(probe_, basis.masked, basis.shape.space))) {
  check(options, probe_, basis.masked, basis.shape.space, options.sensors);
  double cheapest = INFINITY;
  for (const double cost : options.cost) {
    if (cost > 0) cheapest = std::min(cheapest, cost);
  }
  // A free place still has to be of some use.
  if (std::isfinite(cheapest)) least_cost_ = cheapest / 1000;
}

void Placement::check(const FitOptions& options, const Probe& probe, const Mask& masked, Index rows,
                      Index count) {
  const Mask without_data = masked_places(probe, masked, rows);
  const Mask closed = closed_places(options, without_data);
  for (const Index place : options.keep) {
    if (without_data.has(place)) {
      refuse(option("keep"), fmt::format("place {} is masked, as it has no data", place),
             "leave it out");
    }
    if (closed.has(place)) {
      refuse(option("keep"), fmt::format("place {} is also forbidden", place),
             "take it off one list");
    }
  }
  if (std::ssize(options.keep) > count) {
    refuse(option("keep"),
           fmt::format("it lists {} places for {}", options.keep.size(), counted(count, "sensor")),
           "pass " + option("sensors", options.keep.size()));
  }
  const Index open = rows / probe.variables - closed.count();
  if (open < count) {
    refuse(option(options.forbid.empty() ? "sensors" : "forbid"),
           fmt::format("{} wanted, with {} neither masked nor forbidden", counted(count, "sensor"),
                       counted(open, "place")),
           "use fewer sensors, or allow more places");
  }
}

Index Placement::count_open(const FitOptions& options, const Probe& probe, const Mask& masked,
                            Index rows) {
  return rows / probe.variables -
         closed_places(options, masked_places(probe, masked, rows)).count();
}

Index Placement::choose(const Communicator& comm, std::span<const double> gains, Index first,
                        double least) {
  Index place = -1;
  if (next_is_kept()) {
    place = options_.keep[placed()];
  } else {
    std::vector<double> scores(gains.size() / probe_.variables, -1);
    const Index origin = first / probe_.variables;
    for (Index i = 0; i < std::ssize(scores); ++i) {
      const double gain = gains[i * probe_.variables];
      if (closed_.has(origin + i) || !(gain > least)) continue;
      const bool priced = !options_.cost.empty();
      scores[i] = priced ? gain / std::max(options_.cost[origin + i] / least_cost_, 1.0) : gain;
    }
    place = best_position(comm, scores, origin);
  }
  if (place >= 0) {
    sensors_.push_back(place);
    closed_.add(place);
  }
  return place;
}

void Placement::report(const Basis& basis, const Resources& resources) const {
  report_progress(basis.layout().comm(), resources, "sensors",
                  to_double(placed()) / to_double(wanted()));
}

Index Placement::withdraw_oldest() {
  const auto oldest = sensors_.begin() + std::ssize(options_.keep);
  const Index place = *oldest;
  sensors_.erase(oldest);
  closed_.remove(place);
  return place;
}

void Placement::adopt(const Communicator& comm, int root) {
  comm.broadcast(sensors_, root);
  for (const Index place : sensors_) closed_.add(place);
}

}  // namespace tqdeim
