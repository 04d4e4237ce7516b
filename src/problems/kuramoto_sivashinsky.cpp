#include <cmath>
#include <numbers>

#include "core/sizes.hpp"
#include "linalg/time_transform.hpp"
#include "problems/solvers.hpp"

namespace tqdeim::problems {
namespace {

/// What a step does to one wave whose linear part grows by exp(z).
struct WaveStep {
  double whole = 0;
  double half = 0;
  double to_half = 0;
  std::array<double, 3> weights{};

  // The quotients cancel near z = 0, so each is taken as its mean over a circle around z.
  WaveStep(double z, double dt) : whole(std::exp(z)), half(std::exp(z / 2)) {
    constexpr int points = 16;
    for (int i = 0; i < points; ++i) {
      const Complex r = z + std::polar(1.0, std::numbers::pi * (i + 0.5) / points);
      const Complex e = std::exp(r);
      const Complex share = dt / points / (r * r * r);
      to_half += (share * r * r * (std::exp(r / 2.0) - 1.0)).real();
      weights[0] += (share * (e * (4.0 - 3.0 * r + r * r) - 4.0 - r)).real();
      weights[1] += (share * 2.0 * (e * (r - 2.0) + 2.0 + r)).real();
      weights[2] += (share * (e * (4.0 - r) - 4.0 - 3.0 * r - r * r)).real();
    }
  }
};

Design design_flames(const Settings& settings) {
  const Index nodes = settings.count("nodes");
  const double length = settings["length"];
  return {{{nodes, "x", linear_values(0, length - length / to_double(nodes), nodes)}},
          linear_values(0, settings["end_time"], settings.count("times")),
          {{"viscosity", linear_values(settings["viscosity_min"], settings["viscosity_max"],
                                       settings.count("viscosities"))},
           {"waves", linear_values(settings["waves_min"], settings["waves_max"],
                                   settings.count("initial_states"))}},
          0.9};
}

void solve_flames(const Settings& settings, std::span<const double> parameters,
                  std::span<double> field) {
  const Index every = settings.count("substeps");
  const auto initial = [&](double x) {
    const double angle = 2 * std::numbers::pi * parameters[1] * x / settings["length"];
    return std::cos(angle) * (1 + std::sin(angle));
  };
  solve(KuramotoSivashinsky{settings.count("nodes"), every * (settings.count("times") - 1),
                            settings["end_time"], settings["length"], parameters[0], initial},
        [&](Index step, std::span<const double> state) {
          if (step % every == 0) store_column(state, step / every, field);
        });
}

}  // namespace

// Fourier modes in space. In time, the exponential differencing of fourth order of Cox and Matthews
// (2002), with the coefficients of Kassam and Trefethen (2005).
void solve(const KuramotoSivashinsky& equation, const Observer& observe) {
  const linalg::Frequencies waves{equation.nodes, false};
  const auto transform = linalg::make_time_transform(waves);
  const double dt = equation.end_time / to_double(equation.steps);
  const double lowest = 2 * std::numbers::pi / equation.length;
  std::vector<WaveStep> steps;
  for (Index j = 0; j < waves.count(); ++j) {
    const double square = std::norm(lowest * to_double(j));
    steps.emplace_back(dt * square * (1 - equation.viscosity * square), dt);
  }
  std::vector<double> u(equation.nodes);
  const auto advect = [&](const Matrix& spectrum, Matrix& slope) {
    transform->backward(spectrum, u.data());
    for (double& value : u) value *= value;
    transform->forward(u.data(), slope.view());
    for (Index j = 0; j < waves.count(); ++j)
      slope(j, 0) *= Complex(0, 2 * j == equation.nodes ? 0 : -lowest * to_double(j) / 2);
  };

  for (Index i = 0; i < equation.nodes; ++i)
    u[i] = equation.initial(equation.length * to_double(i) / to_double(equation.nodes));
  observe(0, u);
  Matrix v(waves.count(), 1);
  transform->forward(u.data(), v.view());
  Matrix first = v;
  Matrix stage = v;
  std::array<Matrix, 4> n{v, v, v, v};
  const auto set = [&](Matrix& to, const auto& value) {
    for (Index j = 0; j < waves.count(); ++j) to(j, 0) = value(steps[j], j);
  };
  for (Index step = 1; step <= equation.steps; ++step) {
    advect(v, n[0]);
    set(first,
        [&](const WaveStep& w, Index j) { return w.half * v(j, 0) + w.to_half * n[0](j, 0); });
    advect(first, n[1]);
    set(stage,
        [&](const WaveStep& w, Index j) { return w.half * v(j, 0) + w.to_half * n[1](j, 0); });
    advect(stage, n[2]);
    set(stage, [&](const WaveStep& w, Index j) {
      return w.half * first(j, 0) + w.to_half * (2.0 * n[2](j, 0) - n[0](j, 0));
    });
    advect(stage, n[3]);
    set(v, [&](const WaveStep& w, Index j) {
      return w.whole * v(j, 0) + w.weights[0] * n[0](j, 0) +
             w.weights[1] * (n[1](j, 0) + n[2](j, 0)) + w.weights[2] * n[3](j, 0);
    });
    transform->backward(v, u.data());
    observe(step, u);
  }
}

Problem kuramoto_sivashinsky() {
  using enum Setting::Kind;
  return {"kuramoto-sivashinsky",
          Settings(
              {{"nodes", 100, count, "of the periodic grid", 4},
               {"length", 22, positive},
               {"times", 201, count, "stored time steps, with the initial state", 2},
               {"substeps", 10, count, "solver steps for each stored one"},
               {"end_time", 200, positive},
               {"viscosities", 25, count, "at equal distances", 2},
               {"viscosity_min", 1, positive},
               {"viscosity_max", 2, positive},
               {"initial_states", 20, count, "cos(a) (1 + sin(a)), with a = 2 pi waves x / length"},
               {"waves_min", 1.1, positive, "whole waves keep their symmetry, and can die out"},
               {"waves_max", 4.9, positive}}),
          design_flames, solve_flames};
}

}  // namespace tqdeim::problems
