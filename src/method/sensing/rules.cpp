#include "method/sensing/rules.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>

#include "core/extra_rows.hpp"
#include "core/failure.hpp"

namespace tqdeim {
namespace {

Mask mask_of(std::span<const Index> listed, Index places) {
  Mask mask(places);
  for (const Index place : listed) mask.add(place);
  return mask;
}

}  // namespace

Rules::Rules(const FitOptions& options, const Labels& labels, const Probe& probe,
             const Mask& masked)
    : options_(options), places_(probe.known.begin - probe.first), closed_(places_) {
  for (Index i = 0; i < places_ * probe.size(); ++i) {
    if (masked.has(probe.row(probe.first + i / probe.size(), i % probe.size())))
      closed_.add(i / probe.size());
  }
  const Mask without_data = closed_;
  for (const Index place : options.forbid) closed_.add(place);
  const Mask allowed = mask_of(options.allow, places_);
  for (Index place = 0; !(options.allow.empty() && options.cost.empty()) && place < places_;
       ++place) {
    if ((!options.allow.empty() && !allowed.has(place)) ||
        (!options.cost.empty() && std::isinf(options.cost[place])))
      closed_.add(place);
  }
  for (const Quota& quota : options.quota) quotas_.push_back(mask_of(quota.places, places_));
  used_.of_quotas.resize(quotas_.size());
  if (!options.min_distance.empty()) {
    spacing_.emplace(labels_of_sensors(labels), places_, options.min_distance);
    crowded_.resize(places_);
    // No distance is known from a place without coordinates.
    for (Index place = 0; place < places_; ++place) {
      const auto [x, y, z] = spacing_->position(place);
      if (!std::isfinite(x + y + z)) closed_.add(place);
    }
  }
  check_kept(without_data);
  if (spacing_ || !quotas_.empty() || options.budget > 0) put_in_order();
}

void Rules::check_kept(const Mask& without_data) {
  for (const Index place : options_.keep) {
    if (without_data.has(place))
      refuse(option("keep"), fmt::format("place {} is masked, as it has no data", place),
             "leave it out");
    if (!options_.allow.empty() && std::ranges::count(options_.allow, place) == 0)
      refuse(option("allow"),
             fmt::format("it lacks place {}, which ", place) + option("keep") + " lists",
             "add the place to one list, or take it off the other");
    if (closed_.has(place))
      refuse(option("keep"), fmt::format("place {} is also forbidden", place),
             "take it off one list");
    if (!admits(place, used_, {true, false, false})) {
      const auto other = std::ranges::find_if(
          options_.keep, [&](Index kept) { return spacing_->too_close(kept, place); });
      refuse(option("min_distance", options_.min_distance),
             fmt::format("the kept places {} and {} are closer together", *other, place),
             "lower it, or keep only one of them");
    }
    if (!admits(place, used_, {false, true, false}))
      refuse(option("quota"), fmt::format("the kept places exceed it, from place {} on", place),
             "raise it, or keep fewer");
    if (!admits(place))
      refuse(option("budget", options_.budget), "the kept places alone cost more",
             "raise it, or give sensors that already stand the cost 0");
    add(place);
  }
  for (const Index place : options_.keep) remove(place);
}

// A sweep along the first coordinate packs a line as tightly as can be, and a plane nearly so.
void Rules::put_in_order() {
  for (Index place = 0; place < places_; ++place) {
    if (!closed_.has(place)) order_.push_back(place);
  }
  std::ranges::stable_sort(order_, {}, [&](Index place) {
    return std::tuple(
        options_.budget > 0 ? options_.cost[place] : 0,
        spacing_ ? spacing_->position(place) : Position(),
        std::ranges::count_if(quotas_, [&](const Mask& quota) { return quota.has(place); }));
  });
}

bool Rules::admits(Index place, const Used& used, Heeded heeded) const {
  if (closed_.has(place) || (heeded.distance && spacing_ && crowded_[place] > 0)) return false;
  for (std::size_t i = 0; heeded.quota && i < quotas_.size(); ++i) {
    if (quotas_[i].has(place) && used.of_quotas[i] >= options_.quota[i].most) return false;
  }
  // Three costs of 0.1 fit a budget of 0.3.
  return !heeded.budget || options_.budget == 0 ||
         used.money + options_.cost[place] <= options_.budget * (1 + 1e-13);
}

bool Rules::admits_any() const {
  return std::ranges::any_of(order_, [&](Index place) { return admits(place); });
}

void Rules::spend(Index place, int sign, Used& used) const {
  if (options_.budget > 0) used.money += sign * options_.cost[place];
  for (std::size_t i = 0; i < quotas_.size(); ++i)
    used.of_quotas[i] += quotas_[i].has(place) ? sign : 0;
}

void Rules::change(Index place, int sign) {
  sign > 0 ? closed_.add(place) : closed_.remove(place);
  spend(place, sign, used_);
  for (Index other = 0; spacing_ && other < places_; ++other)
    crowded_[other] += spacing_->too_close(place, other) ? sign : 0;
}

std::vector<Index> Rules::packing(Index count, Index first, Heeded heeded) const {
  std::vector<Index> more;
  Used used = used_;
  const auto offer = [&](Index place) {
    const auto is_near = [&](Index other) { return spacing_->too_close(place, other); };
    if (!admits(place, used, heeded) ||
        (heeded.distance && spacing_ && std::ranges::any_of(more | std::views::reverse, is_near)))
      return;
    more.push_back(place);
    spend(place, 1, used);
  };
  if (first >= 0) offer(first);
  for (auto place = order_.begin(); place != order_.end() && std::ssize(more) < count; ++place) {
    if (*place != first) offer(*place);
  }
  return more;
}

Index Rules::room(Index limit, Heeded heeded) {
  if (!can_block()) return std::min(limit, places_ - closed_.count());
  for (const Index place : options_.keep) add(place);
  const Index kept = std::ssize(options_.keep);
  const Index count = kept + std::ssize(packing(limit - kept, -1, heeded));
  for (const Index place : options_.keep) remove(place);
  return count;
}

Index Rules::most(Index limit) { return room(limit, Heeded::all()); }

void Rules::require_room(Index count) {
  if (std::ssize(options_.keep) > count) {
    refuse(option("keep"),
           fmt::format("it lists {} places for {}", options_.keep.size(), counted(count, "sensor")),
           "pass " + option("sensors", options_.keep.size()));
  }
  const std::string wanted = counted(count, "sensor") + " wanted";
  if (const Index open = places_ - closed_.count(); open < count) {
    refuse(option(!options_.allow.empty()   ? "allow"
                  : options_.forbid.empty() ? "sensors"
                                            : "forbid"),
           fmt::format("{}, with {} neither masked nor forbidden", wanted, counted(open, "place")),
           "use fewer sensors, or allow more places");
  }
  if (most(count) >= count) return;
  // Each rule alone, and then together with the others.
  for (const Heeded heeded : {Heeded{false, true, false},
                              {true, false, false},
                              {false, false, true},
                              {true, true, false},
                              Heeded::all()}) {
    const Index found = room(count, heeded);
    if (found >= count) continue;
    const bool alone = !heeded.distance || !heeded.quota;
    refuse(heeded.budget     ? option("budget", options_.budget)
           : heeded.distance ? option("min_distance", options_.min_distance)
                             : option("quota"),
           fmt::format("{}, and {} room for only {}", wanted,
                       alone ? "it leaves" : "with the other limits it leaves", found),
           "loosen it, or use fewer sensors or modes");
  }
}

}  // namespace tqdeim
