#include <numbers>

#include "instants/network_map.hpp"
#include "method/estimators/network/descent.hpp"
#include "problems/solvers.hpp"
#include "support.hpp"

// The parts of a network, and the chaotic equation that it is for. None needs a second rank.
namespace tqdeim::test {
namespace {

using network::Layers;
using network::Singles;

void fill_randomly(View<float> values, Index seed, double size) {
  for (Index i = 0; i < values.rows * values.cols; ++i)
    values.data[i] = static_cast<float>(size * random_normal(seed, i));
}

Layers random_layers(Index inputs, Index width, Index depth, Index outputs, Index batch) {
  Layers layers(inputs, width, depth, outputs, batch, 1);
  fill_randomly(layers.weights.back().view(), 2, 0.3);
  fill_randomly(layers.inputs(), 3, 1);
  return layers;
}

std::vector<double> flame_at_the_end(const problems::KuramotoSivashinsky& equation) {
  std::vector<double> last;
  problems::solve(equation, [&](Index, std::span<const double> state) {
    last.assign(state.begin(), state.end());
  });
  return last;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(learning)

BOOST_AUTO_TEST_CASE(each_gradient_is_that_of_finite_differences) {
  for_each_width([] {
    Layers layers = random_layers(5, 19, 3, 4, 7);
    Singles targets(7, 4);
    fill_randomly(targets.view(), 4, 1);
    layers.differentiate(targets);
    const std::vector<Singles> gradients = layers.gradients;
    for (std::size_t layer = 0; layer < gradients.size(); ++layer) {
      double worst = 0;
      double largest = 0;
      for (std::size_t i = 0; i < gradients[layer].values().size(); ++i) {
        constexpr float step = 1.0F / 128;
        float& weight = layers.weights[layer].values()[i];
        const float before = std::exchange(weight, weight + step);
        const double above = layers.differentiate(targets);
        weight = before - step;
        const double slope = (above - layers.differentiate(targets)) / (2 * step);
        weight = before;
        worst = std::max(worst, std::abs(slope - gradients[layer].values()[i]));
        largest = std::max(largest, std::abs(slope));
      }
      BOOST_TEST(largest > 0.05);
      BOOST_TEST(worst < 1e-3 * largest);
    }
  });
}

BOOST_AUTO_TEST_CASE(a_map_gives_what_the_layers_gave_in_training) {
  Layers layers = random_layers(5, 8, 3, 4, 6);
  const auto stacked = [](std::span<const Singles> some, Index copies) {
    RealMatrix all(copies * std::ssize(some) * some[0].rows(), some[0].cols());
    auto next = all.values().begin();
    for (Index i = 0; i < copies * std::ssize(some); ++i)
      next = std::ranges::copy(some[i % some.size()].values(), next).out;
    return all;
  };
  const std::span<const Singles> weights = layers.weights;
  const NetworkMap map{{.members = 2, .layers = 3, .width = 8},
                       {},
                       stacked(weights.first(1), 2),
                       stacked(weights.subspan(1, 2), 2),
                       stacked(weights.last(1), 2)};
  NetworkMap::Work work;
  const RealMatrix found(map.amounts(stacked(std::array{Singles(layers.inputs())}, 1), work));
  const View<float> trained = layers.forward();
  for (Index i = 0; i < 24; ++i) BOOST_TEST(std::abs(found.values()[i] - trained.data[i]) < 1e-5);
}

// The rows are mixed, so that no scale for each weight alone would do.
BOOST_AUTO_TEST_CASE(the_descent_finds_the_bottom_of_a_narrow_valley) {
  network::Descent descent(2, 1);
  Singles weights(2, 1);
  Singles gradient(2, 1);
  for (int step = 0; step < 400; ++step) {
    const float across = 100 * (weights(0, 0) + weights(1, 0) - 3);
    const float along = (weights(0, 0) - weights(1, 0) - 1) / 100;
    gradient(0, 0) = across + along;
    gradient(1, 0) = across - along;
    descent.step(gradient, 0.05F * (1 - static_cast<float>(step) / 400), 0, weights);
  }
  BOOST_TEST(std::hypot(weights(0, 0) - 2, weights(1, 0) - 1) < 0.01);
}

BOOST_AUTO_TEST_CASE(the_inputs_are_means_of_what_was_read) {
  NetworkInputs form{6, 8, 3, RealMatrix(2, 1), RealMatrix::identity(5)};
  form.scales(0, 0) = 1;
  form.scales(1, 0) = 2;
  // The last two readings go together.
  form.precision(0, 1) = form.precision(1, 0) = -0.5;
  const std::array<double, 5> recent{11, 9, 7, 5, NAN};
  std::vector<double> inputs(form.count());
  NetworkInputs::Work work(form);
  form.form({recent.data(), 5, 1, 1}, 7, inputs, work);
  // The clock has stopped at step 2, a quarter of the period.
  const std::vector<double> right{1, 2, 3, 4,  5, 1, 0,  0, 0, 0.5, 0.3,
                                  1, 0, 1, -1, 0, 0, -1, 1, 0, 1};
  BOOST_REQUIRE(inputs.size() == right.size());
  for (std::size_t i = 0; i < right.size(); ++i) BOOST_TEST(std::abs(inputs[i] - right[i]) < 1e-12);
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_SUITE(chaos)

// To second order in a, the wave a cos(k x) grows at the rate r(k) = k^2 - viscosity k^4, and
// drives sin(2 k x) with the force k a^2 / 2.
BOOST_AUTO_TEST_CASE(a_weak_wave_grows_and_drives_its_double) {
  constexpr double k = 2 * std::numbers::pi / 11;
  constexpr double a = 1e-4;
  const auto rate = [](double wave) { return wave * wave * (1 - 1.5 * wave * wave); };
  const double force = k * a * a / 2;
  const double doubled =
      force * (std::exp(4 * rate(k)) - std::exp(2 * rate(2 * k))) / (2 * rate(k) - rate(2 * k));
  for (const Index nodes : {32, 33}) {
    const std::vector<double> end =
        flame_at_the_end({nodes, 40, 2, 22, 1.5, [](double x) { return a * std::cos(k * x); }});
    for (Index i = 0; i < nodes; ++i) {
      const double x = 22 * to_double(i) / to_double(nodes);
      BOOST_TEST(std::abs(end[i] - a * std::exp(2 * rate(k)) * std::cos(k * x) -
                          doubled * std::sin(2 * k * x)) < 1e-3 * doubled);
    }
  }
}

BOOST_AUTO_TEST_CASE(the_steps_are_of_fourth_order) {
  const auto end = [](Index steps) {
    return flame_at_the_end(
        {64, steps, 4, 22, 1, [](double x) { return std::cos(2 * std::numbers::pi * x / 11); }});
  };
  const std::vector<double> exact = end(4096);
  const auto error = [&](Index steps) {
    std::vector<double> miss = end(steps);
    std::ranges::transform(miss, exact, miss.begin(), std::minus());
    return std::sqrt(linalg::squared_norm(miss));
  };
  const double order = std::log2(error(128) / error(256));
  BOOST_TEST_MESSAGE("observed order " << order);
  BOOST_TEST(std::abs(order - 4) < 0.3);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
