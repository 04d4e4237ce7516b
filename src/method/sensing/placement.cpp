#include "method/sensing/placement.hpp"

#include <cmath>

#include "algebra/pivoting.hpp"
#include "parallel/together.hpp"

namespace tqdeim {

Placement::Placement(const Basis& basis, const FitOptions& options, Probe probe,
                     Index least_channels)
    : options_(options),
      probe_(std::move(probe)),
      rules_(options, basis.data->labels(), probe_, basis.masked),
      least_(options.budget > 0
                 ? std::max(probe_.sensors_for(least_channels), std::ssize(options.keep))
                 : options.sensors) {
  rules_.require_room(least_);
  least_ += probe_.known.size();
  for (Index place = probe_.known.begin; place < probe_.known.end; ++place) given_.push_back(place);
  for (const Index number : options.keep) given_.push_back(probe_.first + number);

  double cheapest = INFINITY;
  for (const double cost : options.cost) {
    if (cost > 0) cheapest = std::min(cheapest, cost);
  }
  // A free place still has to be of some use.
  if (std::isfinite(cheapest)) least_cost_ = cheapest / 1000;

  const PreparedSource& data = basis.data->prepared();
  if (data.filled_values() == 0) return;
  missing_.resize(rules_.places());
  for (Index i = 0; i < rules_.places() * probe_.size(); ++i) {
    missing_[i / probe_.size()] +=
        data.filled_share(probe_.row(probe_.first + i / probe_.size(), i % probe_.size())) /
        to_double(probe_.size());
  }
  basis.layout().comm().sum_each(missing_);
}

std::vector<Index> Placement::sensors() const {
  std::vector<Index> numbers(places_.begin() + probe_.known.size(), places_.end());
  for (Index& each : numbers) each -= probe_.first;
  return numbers;
}

bool Placement::complete() const {
  return std::ssize(places_) >= wanted() || (std::ssize(places_) >= least_ && !rules_.admits_any());
}

// A sensor tells nothing while it is out. Its filled values also flatter it, as they are made of
// what all other places read. Each takes the share of its values off once.
double Placement::worth(Index number) const {
  const double present = missing_.empty() ? 1 : 1 - missing_[number];
  return present * present /
         (options_.cost.empty() ? 1 : std::max(options_.cost[number] / least_cost_, 1.0));
}

Index Placement::best_with_room(const Communicator& comm, std::span<double> scores, Index origin) {
  const Index needed = least_ - std::ssize(places_);
  if (!rules_.can_block() || needed <= 1) return best_position(comm, scores, origin);
  std::erase_if(reserve_, [&](Index number) { return !rules_.admits(number); });
  if (std::ssize(reserve_) < needed) reserve_ = rules_.packing(needed);
  // Each trial can take a pass over all places, so they are limited to about 10^8 steps together.
  const Index trials = std::clamp<Index>(100'000'000 / needed / rules_.places(), 16, 4096);
  for (Index trial = 0;; ++trial) {
    for (Index i = 0; trial == trials && i < std::ssize(scores); ++i) {
      if (std::ranges::count(reserve_, origin + i) == 0) scores[i] = -1;
    }
    const Index number = best_position(comm, scores, origin);
    if (number < 0 || std::ranges::count(reserve_, number) > 0) return number;
    if (std::vector<Index> rest = rules_.packing(needed, number); std::ssize(rest) == needed) {
      reserve_ = std::move(rest);
      return number;
    }
    if (Range{0, std::ssize(scores)}.contains(number - origin)) scores[number - origin] = -1;
  }
}

Index Placement::choose(const Communicator& comm, std::span<const double> gains, Index first,
                        double least) {
  if (next_is_kept()) {
    add(given_[places_.size()]);
    return places_.back();
  }
  const Range own{first / probe_.variables - probe_.first,
                  (first + std::ssize(gains)) / probe_.variables - probe_.first};
  const Range open{std::clamp<Index>(own.begin, 0, rules_.places()),
                   std::clamp<Index>(own.end, 0, rules_.places())};
  std::vector<double> scores(open.size(), -1);
  for (Index number = open.begin; number < open.end; ++number) {
    const double gain = gains[(number - own.begin) * probe_.variables];
    if (gain > least && rules_.admits(number)) scores[number - open.begin] = gain * worth(number);
  }
  const Index number = best_with_room(comm, scores, open.begin);
  if (number < 0) return -1;
  add(probe_.first + number);
  return places_.back();
}

void Placement::add(Index place) {
  places_.push_back(place);
  if (!probe_.known.contains(place)) rules_.add(place - probe_.first);
}

void Placement::report(const Basis& basis, const Resources& resources) const {
  report_progress(basis.layout().comm(), resources, "sensors",
                  to_double(std::ssize(places_)) / to_double(wanted()));
}

Index Placement::withdraw_oldest() {
  const auto oldest = places_.begin() + std::ssize(given_);
  const Index place = *oldest;
  places_.erase(oldest);
  rules_.remove(place - probe_.first);
  return place;
}

void Placement::adopt(const Communicator& comm, int root) {
  std::vector<Index> all = places_;
  comm.broadcast(all, root);
  comm.broadcast(reserve_, root);
  for (const Index place : std::span(all).subspan(places_.size())) add(place);
}

}  // namespace tqdeim
