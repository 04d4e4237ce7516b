#include <cmath>

#include "core/sizes.hpp"
#include "problems/solvers.hpp"
#include "problems/stencil.hpp"

namespace tqdeim::problems {
namespace {

Design design_cookie(const Settings& settings) {
  Design result{
      {cell_centres("x", settings.count("nx"), 1), cell_centres("y", settings.count("ny"), 1)},
      linear_values(0, settings["end_time"], settings.count("times")),
      {},
      200.0 / 256};
  for (const std::string name : {"mu1", "mu2", "mu3", "mu4"}) {
    result.parameters.emplace_back(
        name, geometric_values(settings[name + "_min"], settings[name + "_max"],
                               settings.count("levels")));
  }
  return result;
}

void solve_cookie(const Settings& settings, std::span<const double> parameters,
                  std::span<double> field) {
  const Index every = settings.count("substeps");
  const Index nx = settings.count("nx");
  const Index ny = settings.count("ny");
  store_column(std::vector<double>(nx * ny), 0, field);
  solve(ThermalCookie{nx,
                      ny,
                      every * (settings.count("times") - 1),
                      settings["end_time"],
                      settings["radius"],
                      {parameters[0], parameters[1], parameters[2], parameters[3]}},
        [&](Index step, std::span<const double> state) {
          if (step % every == 0) store_column(state, step / every, field);
        });
}

double conductivity(const ThermalCookie& equation, StencilSystem::Point cell) {
  constexpr std::array<std::array<double, 2>, 4> centres{
      {{0.3, 0.3}, {0.7, 0.3}, {0.7, 0.7}, {0.3, 0.7}}};
  const double x = (to_double(cell.x) + 0.5) / to_double(equation.nx);
  const double y = (to_double(cell.y) + 0.5) / to_double(equation.ny);
  for (std::size_t disc = 0; disc < centres.size(); ++disc) {
    if (std::hypot(x - centres.at(disc)[0], y - centres.at(disc)[1]) < equation.radius)
      return equation.conductivities.at(disc);
  }
  return 1;
}

}  // namespace

// Finite volumes; implicit Euler steps.
void solve(const ThermalCookie& equation, const Observer& observe) {
  const Index nx = equation.nx;
  const Index ny = equation.ny;
  const double dt = equation.end_time / to_double(equation.steps);
  const auto system = make_stencil_system(nx, ny, 1, true);
  // Between two centres lie two half cells in series.
  const auto resistance = [&](StencilSystem::Point cell, Index cells) {
    return 0.5 / (dt * to_double(cells * cells) * conductivity(equation, cell));
  };
  for (Index i = 0; i < nx; ++i) {
    for (Index j = 0; j < ny; ++j) {
      system->add({i, j}, {i, j}, i == nx - 1 ? 1 + 1 / resistance({i, j}, nx) : 1);
      if (i > 0)
        system->couple({i - 1, j}, {i, j},
                       1 / (resistance({i - 1, j}, nx) + resistance({i, j}, nx)));
      if (j > 0)
        system->couple({i, j - 1}, {i, j},
                       1 / (resistance({i, j - 1}, ny) + resistance({i, j}, ny)));
    }
  }
  std::vector<double> w(nx * ny);
  std::vector<double> heated;
  for (Index step = 1; step <= equation.steps; ++step) {
    heated = w;
    for (Index j = 0; j < ny; ++j) heated[j] += dt * to_double(nx);
    system->solve(heated, w);
    observe(step, w);
  }
}

Problem thermal_cookie() {
  using enum Setting::Kind;
  return {"thermal-cookie",
          Settings({{"nx", 96, count, "cells across", 2},
                    {"ny", 78, count, "cells up", 2},
                    {"times", 101, count, "stored time steps, with the start", 2},
                    {"substeps", 1, count, "solver steps for each stored one"},
                    {"end_time", 1, positive},
                    {"radius", 0.1, positive, "of the discs"},
                    {"levels", 4, count, "conductivities of each disc, in equal ratios", 2},
                    {"mu1_min", 1, positive},
                    {"mu1_max", 100, positive},
                    {"mu2_min", 1e-3, positive},
                    {"mu2_max", 0.1, positive},
                    {"mu3_min", 1e-3, positive},
                    {"mu3_max", 0.1, positive},
                    {"mu4_min", 1e-4, positive},
                    {"mu4_max", 0.01, positive}}),
          design_cookie, solve_cookie};
}

}  // namespace tqdeim::problems
