#include <cmath>

#include "core/sizes.hpp"
#include "problems/solvers.hpp"
#include "problems/stencil.hpp"

// Chorin's projection on a staggered grid, with QUICK fluxes and Adams-Bashforth steps.
namespace tqdeim::problems {
namespace {

/// Values on a grid, with two layers of ghosts around it.
class Field {
 public:
  Field(Index nx, Index ny) : stride_(ny + 5), values_((nx + 5) * stride_) {}
  double& operator()(Index i, Index j) { return values_[(i + 2) * stride_ + j + 2]; }

 private:
  Index stride_;
  std::vector<double> values_;
};

class Flow {
 public:
  explicit Flow(const NavierStokes& equation)
      : equation_(equation),
        nx_(equation.nx),
        ny_(equation.ny),
        dx_(equation.length / to_double(nx_)),
        dy_(equation.height / to_double(ny_)),
        dt_(equation.end_time / to_double(equation.steps)),
        pressure_system_(make_stencil_system(nx_, ny_, 1, true)),
        divergence_(nx_ * ny_),
        pressure_(nx_ * ny_) {
    const double half = equation.square_side / 2;
    for_each(nx_, ny_, [&](Index i, Index j) {
      const double x = (to_double(i) + 0.5) * dx_ - equation.square_start - half;
      const double y = (to_double(j) + 0.5) * dy_ - equation.height / 2;
      fluid_(i, j) = std::abs(x) < half && std::abs(y) < half ? 0 : 1;
      if (i == nx_ - 1) fluid_(nx_, j) = 1;
      // A symmetric flow would take long to start shedding, so we nudge the wake sideways.
      v_(i, j) = 0.5 * std::exp(-(x - 3 * half) * (x - 3 * half) - y * y) * v_open(i, j);
      u_(i + 1, j) = 1;
    });
    for_each(nx_, ny_, [&](Index i, Index j) {
      u_(i + 1, j) *= u_open(i + 1, j);
      u_(0, j) = 1;
      // The pressure is zero at the outlet, and plays no part in the square.
      const double outlet = i == nx_ - 1 ? 2 / (dx_ * dx_) : 0;
      pressure_system_->add({i, j}, {i, j}, fluid_(i, j) > 0 ? outlet : 1);
      if (i > 0) pressure_system_->couple({i - 1, j}, {i, j}, u_open(i, j) / (dx_ * dx_));
      if (j > 0) pressure_system_->couple({i, j - 1}, {i, j}, v_open(i, j) / (dy_ * dy_));
    });
    project();
  }

  void advance(bool first) {
    fill_ghosts();
    find_fluxes();
    const auto step = [&](double& velocity, double& last_rate, double rate) {
      velocity += dt_ * (first ? rate : 1.5 * rate - 0.5 * last_rate);
      last_rate = rate;
    };
    for_each(nx_, ny_, [&](Index i, Index j) {
      step(u_(i, j), u_rate_(i, j),
           u_open(i, j) * ((uu_(i - 1, j) - uu_(i, j)) / dx_ + (vu_(i, j) - vu_(i, j + 1)) / dy_));
      step(v_(i, j), v_rate_(i, j),
           v_open(i, j) * ((uv_(i, j) - uv_(i + 1, j)) / dx_ + (vv_(i, j - 1) - vv_(i, j)) / dy_));
    });
    for (Index j = 0; j < ny_; ++j) u_(nx_, j) = u_(nx_ - 1, j);
    project();
  }

  void get_state(std::vector<double>& state) {
    state.clear();
    for_each(nx_ + 1, ny_, [&](Index i, Index j) { state.push_back(u_(i, j)); });
    for_each(nx_, ny_ + 1, [&](Index i, Index j) { state.push_back(v_(i, j)); });
  }

 private:
  template <class Visit>
  static void for_each(Index nx, Index ny, const Visit& visit) {
    for (Index i = 0; i < nx; ++i) {
      for (Index j = 0; j < ny; ++j) visit(i, j);
    }
  }

  /// 1 where a face has fluid on both sides, else 0.
  double u_open(Index i, Index j) { return fluid_(i - 1, j) * fluid_(i, j); }
  double v_open(Index i, Index j) { return fluid_(i, j - 1) * fluid_(i, j); }

  /// What a flow of this `speed` carries over the face between the middle two of four values.
  [[nodiscard]] double carried(double speed, double far_before, double before, double after,
                               double far_after) const {
    const double curvature =
        speed > 0 ? far_before - 2 * before + after : before - 2 * after + far_after;
    const double quick = (before + after) / 2 - curvature / 8;
    return speed * (quick + equation_.upwinding * ((speed > 0 ? before : after) - quick));
  }

  void fill_ghosts() {
    for (Index j = 0; j < ny_; ++j) {
      u_(-1, j) = 1;
      u_(nx_ + 1, j) = u_(nx_, j);
      v_(nx_, j) = v_(nx_ + 1, j) = v_(nx_ - 1, j);
    }
  }

  /// The momentum fluxes: along each velocity at cell centres, across it at cell corners.
  void find_fluxes() {
    const double along_x = equation_.viscosity / dx_;
    const double along_y = equation_.viscosity / dy_;
    for_each(nx_, ny_, [&](Index i, Index j) {
      uu_(i, j) = carried((u_(i, j) + u_(i + 1, j)) / 2, u_(i - 1, j), u_(i, j), u_(i + 1, j),
                          u_(i + 2, j)) -
                  along_x * (u_(i + 1, j) - u_(i, j));
      vv_(i, j) = carried((v_(i, j) + v_(i, j + 1)) / 2, v_(i, j - 1), v_(i, j), v_(i, j + 1),
                          v_(i, j + 2)) -
                  along_y * (v_(i, j + 1) - v_(i, j));
    });
    for_each(nx_ + 1, ny_ + 1, [&](Index i, Index j) {
      // A wall is half a cell away, which doubles the shear.
      const bool wall_y =
          fluid_(i - 1, j) + fluid_(i, j) == 0 || fluid_(i - 1, j - 1) + fluid_(i, j - 1) == 0;
      const bool wall_x =
          fluid_(i, j - 1) + fluid_(i, j) == 0 || fluid_(i - 1, j - 1) + fluid_(i - 1, j) == 0;
      vu_(i, j) = carried((v_(i - 1, j) + v_(i, j)) / 2, u_(i, j - 2), u_(i, j - 1), u_(i, j),
                          u_(i, j + 1)) -
                  (wall_y ? 2 : 1) * along_y * (u_(i, j) - u_(i, j - 1));
      uv_(i, j) = carried((u_(i, j - 1) + u_(i, j)) / 2, v_(i - 2, j), v_(i - 1, j), v_(i, j),
                          v_(i + 1, j)) -
                  (wall_x ? 2 : 1) * along_x * (v_(i, j) - v_(i - 1, j));
    });
  }

  void project() {
    for_each(nx_, ny_, [&](Index i, Index j) {
      divergence_[i * ny_ + j] = (u_(i + 1, j) - u_(i, j)) / dx_ + (v_(i, j + 1) - v_(i, j)) / dy_;
    });
    pressure_system_->solve(divergence_, pressure_);
    for_each(nx_, ny_, [&](Index i, Index j) {
      const Index cell = i * ny_ + j;
      if (i > 0) u_(i, j) += u_open(i, j) * (pressure_[cell] - pressure_[cell - ny_]) / dx_;
      if (j > 0) v_(i, j) += v_open(i, j) * (pressure_[cell] - pressure_[cell - 1]) / dy_;
      if (i == nx_ - 1) u_(nx_, j) -= 2 * pressure_[cell] / dx_;
    });
  }

  const NavierStokes& equation_;
  Index nx_;
  Index ny_;
  double dx_;
  double dy_;
  double dt_;
  std::unique_ptr<StencilSystem> pressure_system_;
  std::vector<double> divergence_;
  std::vector<double> pressure_;  ///< times -dt
  Field fluid_{nx_, ny_};
  Field u_{nx_, ny_};
  Field v_{nx_, ny_};
  Field u_rate_{nx_, ny_};
  Field v_rate_{nx_, ny_};
  // The second letter is the momentum, and the first the velocity that carries it.
  Field uu_{nx_, ny_};
  Field vu_{nx_, ny_};
  Field uv_{nx_, ny_};
  Field vv_{nx_, ny_};
};

Design design_flow(const Settings& settings) {
  const Index times = settings.count("times");
  return {{cell_centres("x", settings.count("nx"), settings["length"]),
           cell_centres("y", settings.count("ny"), settings["height"])},
          linear_values(settings["end_time"] / to_double(times), settings["end_time"], times),
          {{"reynolds", linear_values(settings["reynolds_min"], settings["reynolds_max"],
                                      settings.count("samples"))}},
          0.75};
}

void solve_flow(const Settings& settings, std::span<const double> parameters,
                std::span<double> field) {
  const Index every = settings.count("substeps");
  const Index nx = settings.count("nx");
  const Index ny = settings.count("ny");
  std::vector<double> speed(nx * ny);
  solve(NavierStokes{nx, ny, every * settings.count("times"), settings["end_time"],
                     settings["length"], settings["height"], settings["square_start"],
                     settings["square_side"], settings["square_side"] / parameters[0],
                     settings["upwinding"]},
        [&](Index step, std::span<const double> state) {
          if (step % every != 0) return;
          const std::span<const double> v = state.subspan((nx + 1) * ny);
          for (Index cell = 0; cell < nx * ny; ++cell) {
            const Index below = cell + cell / ny;
            speed[cell] = std::hypot(state[cell] + state[cell + ny], v[below] + v[below + 1]) / 2;
          }
          store_column(speed, step / every - 1, field);
        });
}

}  // namespace

void solve(const NavierStokes& equation, const Observer& observe) {
  Flow flow(equation);
  std::vector<double> state;
  for (Index step = 1; step <= equation.steps; ++step) {
    flow.advance(step == 1);
    flow.get_state(state);
    observe(step, state);
  }
}

Problem navier_stokes() {
  using enum Setting::Kind;
  return {"navier-stokes",
          Settings({{"nx", 200, count, "cells along the channel", 4},
                    {"ny", 40, count, "cells across", 4},
                    {"times", 320, count, "stored time steps"},
                    // Speeds reach 2.8, for which the paper's steps of 0.025 are too long here.
                    {"substeps", 20, count, "solver steps for each stored one"},
                    {"end_time", 80, positive},
                    {"length", 20, positive},
                    {"height", 4, positive},
                    {"square_start", 4, positive, "distance from the inlet"},
                    {"square_side", 1, positive},
                    {"upwinding", 0.2, number,
                     "share of first-order flux; with 0 the wake is irregular"},
                    {"samples", 60, count, "Reynolds numbers, at equal distances", 2},
                    {"reynolds_min", 105, positive},
                    {"reynolds_max", 400, positive}}),
          design_flow, solve_flow};
}

}  // namespace tqdeim::problems
