#include <cmath>

#include "core/sizes.hpp"
#include "problems/solvers.hpp"
#include "problems/stencil.hpp"

namespace tqdeim::problems {
namespace {

Design design_burgers(const Settings& settings) {
  const Index nodes = settings.count("nodes");
  const Index times = settings.count("times");
  const double spacing = 1 / to_double(nodes + 1);
  return {{{nodes, "x", linear_values(spacing, 1 - spacing, nodes)}},
          linear_values(settings["end_time"] / to_double(times), settings["end_time"], times),
          {{"viscosity", geometric_values(settings["viscosity_min"], settings["viscosity_max"],
                                          settings.count("samples"))}},
          0.5};
}

void solve_burgers(const Settings& settings, std::span<const double> parameters,
                   std::span<double> field) {
  const Index every = settings.count("substeps");
  const auto initial = [&](double x) {
    return settings["initial_amplitude"] * std::sin(settings["initial_wavenumber"] * x);
  };
  solve(Burgers{settings.count("nodes"), every * settings.count("times"), settings["end_time"],
                parameters[0], initial},
        [&](Index step, std::span<const double> state) {
          if (step % every == 0) store_column(state, step / every - 1, field);
        });
}

}  // namespace

// Central differences; Euler steps that are implicit in the diffusion.
void solve(const Burgers& equation, const Observer& observe) {
  const Index nodes = equation.nodes;
  const double h = 1 / to_double(nodes + 1);
  const double dt = equation.end_time / to_double(equation.steps);
  const double diffusion = dt * equation.viscosity / (h * h);
  const auto system = make_stencil_system(nodes, 1, 1, true);
  for (Index i = 0; i < nodes; ++i) system->add({i}, {i}, 1);
  for (Index i = 1; i < nodes; ++i) system->couple({i - 1}, {i}, diffusion);
  for (const Index end : {Index{0}, nodes - 1}) system->add({end}, {end}, diffusion);

  std::vector<double> padded(nodes + 2);
  const std::span<double> w = std::span(padded).subspan(1, nodes);
  for (Index i = 0; i < nodes; ++i) w[i] = equation.initial(h * to_double(i + 1));
  std::vector<double> convected(nodes);
  for (Index step = 1; step <= equation.steps; ++step) {
    for (Index i = 0; i < nodes; ++i)
      convected[i] = w[i] * (1 + dt * (padded[i + 2] - padded[i]) / (2 * h));
    system->solve(convected, w);
    observe(step, w);
  }
}

Problem burgers() {
  using enum Setting::Kind;
  return {"burgers",
          Settings({{"nodes", 1000, count, "inner grid nodes", 2},
                    {"times", 1000, count, "stored time steps"},
                    {"substeps", 1, count, "solver steps for each stored one"},
                    {"end_time", 2, positive},
                    {"samples", 50, count, "viscosities, in equal ratios", 2},
                    {"viscosity_min", 0.004, positive},
                    {"viscosity_max", 0.04, positive},
                    {"initial_amplitude", 1, number, "A in the initial state A sin(k x)"},
                    {"initial_wavenumber", 1, number, "k"}}),
          design_burgers, solve_burgers};
}

}  // namespace tqdeim::problems
