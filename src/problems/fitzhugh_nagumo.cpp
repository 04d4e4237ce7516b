#include <cmath>

#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "problems/solvers.hpp"
#include "problems/stencil.hpp"

namespace tqdeim::problems {
namespace {

constexpr double resting_level = 0.001;

Design design_neuron(const Settings& settings) {
  const std::vector<double> line = linear_values(0, 1, settings.count("nodes"));
  std::vector<double> both = line;
  append(both, line);
  return {{{std::ssize(both), "x", both}},
          linear_values(0, settings["end_time"], settings.count("times")),
          {{"epsilon", linear_values(settings["epsilon_min"], settings["epsilon_max"],
                                     settings.count("levels"))},
           {"c", linear_values(settings["c_min"], settings["c_max"], settings.count("levels"))}},
          26.0 / 36};
}

void solve_neuron(const Settings& settings, std::span<const double> parameters,
                  std::span<double> field) {
  const Index every = settings.count("substeps");
  const Index nodes = settings.count("nodes");
  const Source c = [&](double, double) { return parameters[1]; };
  const auto current = [](double t) { return 50000 * t * t * t * std::exp(-15 * t); };
  store_column(std::vector(2 * nodes, resting_level), 0, field);
  solve(
      FitzHughNagumo{nodes, every * (settings.count("times") - 1), settings["end_time"],
                     parameters[0], settings["b"], settings["gamma"], resting_level, c, c, current},
      [&](Index step, std::span<const double> state) {
        if (step % every == 0) store_column(state, step / every, field);
      });
}

}  // namespace

// Central differences; Euler steps that are implicit in all but the cubic term.
void solve(const FitzHughNagumo& equation, const Observer& observe) {
  const Index nodes = equation.nodes;
  const double epsilon = equation.epsilon;
  const double h = 1 / to_double(nodes - 1);
  const double dt = equation.end_time / to_double(equation.steps);
  const double diffusion = dt * epsilon / (h * h);
  const auto system = make_stencil_system(nodes, 1, 2, false);
  for (Index i = 0; i < nodes; ++i) {
    const StencilSystem::Point v{i, 0, 0};
    const StencilSystem::Point w{i, 0, 1};
    system->add(v, v, 1 + 2 * diffusion);
    // Beyond an end lies the mirror image of the neighbour.
    system->add(v, {i == 0 ? 1 : i - 1}, -diffusion);
    system->add(v, {i == nodes - 1 ? i - 1 : i + 1}, -diffusion);
    system->add(v, w, dt / epsilon);
    system->add(w, v, -dt * equation.b);
    system->add(w, w, 1 + dt * equation.gamma);
  }

  std::vector<double> pairs(2 * nodes, equation.initial);
  std::vector<double> driven(2 * nodes);
  std::vector<double> state(2 * nodes);
  for (Index step = 1; step <= equation.steps; ++step) {
    const double t = dt * to_double(step);
    for (Index i = 0; i < nodes; ++i) {
      const double v = pairs[2 * i];
      driven[2 * i] =
          v + dt / epsilon * (v * (v - 0.1) * (1 - v) + equation.c_for_v(h * to_double(i), t));
      driven[2 * i + 1] = pairs[2 * i + 1] + dt * equation.c_for_w(h * to_double(i), t);
    }
    driven[0] += 2 * h * diffusion * equation.current(t);
    system->solve(driven, pairs);
    for (Index i = 0; i < 2 * nodes; ++i) state[i % 2 * nodes + i / 2] = pairs[i];
    observe(step, state);
  }
}

Problem fitzhugh_nagumo() {
  using enum Setting::Kind;
  return {"fitzhugh-nagumo",
          Settings({{"nodes", 512, count, "grid nodes of each of the two fields", 3},
                    {"times", 501, count, "stored time steps, with the start", 2},
                    {"substeps", 1, count, "solver steps for each stored one"},
                    {"end_time", 5, positive},
                    {"levels", 6, count, "values of each parameter", 2},
                    {"epsilon_min", 0.01, positive},
                    {"epsilon_max", 0.04, positive},
                    {"c_min", 0.025},
                    {"c_max", 0.075},
                    {"b", 0.5},
                    {"gamma", 2}}),
          design_neuron, solve_neuron};
}

}  // namespace tqdeim::problems
