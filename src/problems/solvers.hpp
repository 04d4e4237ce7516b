#pragma once

#include <array>

#include "problems/problem.hpp"

// Each problem, and its solver with the freedom that tests against exact solutions need.
namespace tqdeim::problems {

using Source = std::function<double(double x, double t)>;

/// w_t = w w_x + viscosity w_xx on the inner nodes of [0, 1], with zero ends.
struct Burgers {
  Index nodes = 0;
  Index steps = 0;
  double end_time = 0;
  double viscosity = 0;
  std::function<double(double x)> initial;
};
void solve(const Burgers& equation, const Observer& observe);
Problem burgers();

/// epsilon v_t = epsilon^2 v_xx + v (v - 0.1) (1 - v) - w + c and w_t = b v - gamma w + c on
/// [0, 1], with v_x = -current(t) at 0 and no flux at 1. The state is v, then w.
struct FitzHughNagumo {
  Index nodes = 0;
  Index steps = 0;
  double end_time = 0;
  double epsilon = 0;
  double b = 0;
  double gamma = 0;
  double initial = 0;
  Source c_for_v;
  Source c_for_w;
  std::function<double(double t)> current;
};
void solve(const FitzHughNagumo& equation, const Observer& observe);
Problem fitzhugh_nagumo();

/// w_t = div(k grad w) on the cells of the unit square, with unit inflow on the left, zero on the
/// right and insulation elsewhere. k is 1 outside four discs.
struct ThermalCookie {
  Index nx = 0;
  Index ny = 0;
  Index steps = 0;
  double end_time = 0;
  double radius = 0;
  std::array<double, 4> conductivities{};
};
void solve(const ThermalCookie& equation, const Observer& observe);
Problem thermal_cookie();

/// Incompressible flow through a channel with no-slip walls and unit inflow, past a square in its
/// middle. The state is u on the (nx + 1) x ny faces, then v on the nx x (ny + 1) faces.
struct NavierStokes {
  Index nx = 0;
  Index ny = 0;
  Index steps = 0;
  double end_time = 0;
  double length = 0;
  double height = 0;
  double square_start = 0;
  double square_side = 0;
  double viscosity = 0;
  /// The share of first-order upwind flux, which damps the eddies that the grid cannot resolve.
  double upwinding = 0;
};
void solve(const NavierStokes& equation, const Observer& observe);
Problem navier_stokes();

/// u_t + u u_x + u_xx + viscosity u_xxxx = 0 on a ring of this length. The observer is also told
/// the initial state, as step 0.
struct KuramotoSivashinsky {
  Index nodes = 0;
  Index steps = 0;
  double end_time = 0;
  double length = 0;
  double viscosity = 0;
  std::function<double(double x)> initial;
};
void solve(const KuramotoSivashinsky& equation, const Observer& observe);
Problem kuramoto_sivashinsky();

}  // namespace tqdeim::problems
