#pragma once

#include <array>

#include "method/estimators/network/descent.hpp"
#include "method/estimators/network/examples.hpp"

namespace tqdeim::network {

/// How long a network is trained, and how large it is.
struct Size {
  Index updates;
  Index batch;
  Index layers;
  Index width;
  Index members;  ///< the fewest of a model; small networks are cheap, and gain most from company

  [[nodiscard]] constexpr Index examples() const { return updates * batch; }
};

/// A longer training pays for a larger network, and on chaos depth pays more than width. The last
/// takes about half a minute of one core.
constexpr std::array<Size, 7> sizes{{{100, 128, 3, 64, 8},
                                     {300, 128, 4, 64, 8},
                                     {500, 256, 5, 96, 6},
                                     {1500, 256, 7, 96, 4},
                                     {2400, 512, 7, 96, 2},
                                     {4000, 512, 7, 128, 2},
                                     {8000, 512, 7, 128, 2}}};

/// One way to train on some Examples.
struct Schooling {
  Index size = 0;   ///< among `sizes`
  Index steps = 1;  ///< older readings only fill gaps
  bool clock = false;
  /// For data that is smooth and clean: the weak differences between the readings are magnified,
  /// and the weights hardly held back.
  bool exact = true;

  bool operator==(const Schooling&) const = default;
};

/// All that the weights of one network depend on, beside its examples.
struct Lesson {
  Schooling schooling;
  std::span<const Index> rows;  ///< of the examples, rising
  Index seed = 0;
};

/// The training of one network. What it is made with must outlive it. Nothing here is collective.
class Learner {
 public:
  Learner(const Examples& examples, const Targets& targets, const Lesson& lesson);

  /// Goes on to this share of the training.
  void advance(double share);
  /// Gives `visit` the errors of the amounts at some rows of the examples, a batch at a time.
  void examine(std::span<const Index> rows, const std::function<void(View<const float>)>& visit);
  /// Sets its part of a map, whose amounts are then in multiples of `unit`.
  void store(Index member, double unit, NetworkMap& map) const;

  /// What one of the largest size needs.
  static double bytes(Index inputs, Index outputs);

 private:
  void take(Index row, Index in_batch);
  void mix_inputs();

  const Examples& examples_;
  const Targets& targets_;
  std::span<const Index> rows_;
  Size size_;
  bool exact_;
  Index seed_;
  Singles mixing_;  ///< from the inputs of the examples to those of the layers
  Layers layers_;
  std::vector<Descent> descents_;
  Singles given_;
  Singles wanted_;
  Index updates_ = 0;
};

}  // namespace tqdeim::network
