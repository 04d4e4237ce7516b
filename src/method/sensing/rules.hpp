#pragma once

#include <optional>
#include <vector>

#include "core/space.hpp"
#include "method/data/channels.hpp"
#include "method/data/mask.hpp"

namespace tqdeim {

/// Where a further sensor may go, given those that stand. Places here are numbers of sensors, and
/// so count sites where there are any. Nothing is collective, and every rank comes to the same
/// answers.
class Rules {
 public:
  /// Nobody installs more. A search and a plan of memory need a limit, since the cost of a fit
  /// grows with their square.
  static constexpr Index most_sensors = 1024;

  /// `masked` are rows of the tensor. Refuses kept places that break a rule. `options` must outlive
  /// it.
  Rules(const FitOptions& options, const Labels& labels, const Probe& probe, const Mask& masked);

  [[nodiscard]] Index places() const { return places_; }
  [[nodiscard]] bool admits(Index place) const { return admits(place, used_, Heeded::all()); }
  [[nodiscard]] bool admits_any() const;
  void add(Index place) { change(place, 1); }
  void remove(Index place) { change(place, -1); }

  /// Whether a choice can leave too little room for the later ones.
  [[nodiscard]] bool can_block() const { return !order_.empty(); }
  /// Up to `count` more places that are admitted together, starting with `first` unless that is -1.
  /// They are packed tightly, the cheapest first.
  [[nodiscard]] std::vector<Index> packing(Index count, Index first = -1) const {
    return packing(count, first, Heeded::all());
  }
  /// While no sensor stands: the most that there is room for, up to `limit`.
  [[nodiscard]] Index most(Index limit);
  /// While no sensor stands: refuses, by the option at fault, if there is no room for so many.
  void require_room(Index count);

 private:
  struct Heeded {
    bool distance;
    bool quota;
    bool budget;
    static Heeded all() { return {true, true, true}; }
  };
  struct Used {
    double money = 0;
    std::vector<Index> of_quotas;
  };

  void check_kept(const Mask& without_data);
  void put_in_order();
  [[nodiscard]] bool admits(Index place, const Used& used, Heeded heeded) const;
  void spend(Index place, int sign, Used& used) const;
  void change(Index place, int sign);
  [[nodiscard]] std::vector<Index> packing(Index count, Index first, Heeded heeded) const;
  [[nodiscard]] Index room(Index limit, Heeded heeded);

  const FitOptions& options_;
  Index places_;
  Mask closed_;
  std::vector<Mask> quotas_;
  std::optional<Spacing> spacing_;
  std::vector<int> crowded_;  ///< the sensors that are too close to each place
  std::vector<Index> order_;  ///< the open places, as a packing takes them
  Used used_;
};

}  // namespace tqdeim
