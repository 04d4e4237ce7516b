#include <petscvec.h>
#include <petscviewer.h>

#include <numbers>

#include "io/dataset/file_source.hpp"
#include "problems/solvers.hpp"
#include "problems/stencil.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

using std::numbers::pi;

template <class Equation>
std::vector<double> final_state(const Equation& equation) {
  std::vector<double> last;
  problems::solve(equation, [&](Index step, std::span<const double> state) {
    if (step == equation.steps) last.assign(state.begin(), state.end());
  });
  return last;
}

double largest_error(std::span<const double> state, const std::function<double(Index)>& exact) {
  double error = 0;
  for (Index i = 0; i < std::ssize(state); ++i)
    error = std::max(error, std::abs(state[i] - exact(i)));
  return error;
}

/// `error(n)` is that on n cells, with time steps that shrink as the square of the cells.
void check_second_order(const std::function<double(Index)>& error) {
  const double order = std::log2(error(20) / error(40));
  BOOST_TEST_MESSAGE("observed order " << order);
  BOOST_TEST(std::abs(order - 2) < 0.1);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(petsc)

BOOST_AUTO_TEST_CASE(burgers_converges_to_a_cole_hopf_solution) {
  constexpr double viscosity = 0.1;
  const auto exact = [](double x, double t) {
    const double decay = std::exp(-viscosity * pi * pi * t);
    return -2 * viscosity * pi * decay * std::sin(pi * x) / (2 + decay * std::cos(pi * x));
  };
  check_second_order([&](Index n) {
    const problems::Burgers equation{n - 1, n * n, 0.5, viscosity,
                                     [&](double x) { return exact(x, 0); }};
    return largest_error(final_state(equation),
                         [&](Index i) { return exact(to_double(i + 1) / to_double(n), 0.5); });
  });
}

BOOST_AUTO_TEST_CASE(fitzhugh_nagumo_converges_to_a_manufactured_solution) {
  constexpr double epsilon = 0.3;
  const auto v = [](double x, double t) { return std::sin(t) * std::pow(1 - x, 4); };
  const auto w = [](double x, double t) { return t * t * std::cos(x); };
  const auto for_v = [&](double x, double t) {
    const double value = v(x, t);
    return epsilon * std::cos(t) * std::pow(1 - x, 4) -
           epsilon * epsilon * 12 * std::sin(t) * std::pow(1 - x, 2) -
           value * (value - 0.1) * (1 - value) + w(x, t);
  };
  const auto for_w = [&](double x, double t) {
    return 2 * t * std::cos(x) - 0.5 * v(x, t) + 2 * w(x, t);
  };
  check_second_order([&](Index n) {
    const problems::FitzHughNagumo equation{
        n + 1, n * n, 1,     epsilon, 0.5,
        2,     0,     for_v, for_w,   [](double t) { return 4 * std::sin(t); }};
    return largest_error(final_state(equation), [&](Index i) {
      const double x = to_double(i % (n + 1)) / to_double(n);
      return i <= n ? v(x, 1) : w(x, 1);
    });
  });
}

BOOST_AUTO_TEST_CASE(a_plain_cookie_converges_to_its_fourier_series) {
  check_second_order([](Index n) {
    const problems::ThermalCookie equation{n, 3, n * n, 0.2, 0.1, {1, 1, 1, 1}};
    return largest_error(final_state(equation), [&](Index cell) {
      const Index column = cell / 3;
      const double x = (to_double(column) + 0.5) / to_double(n);
      double value = 1 - x;
      for (Index k = 0; k < 20; ++k) {
        const double rate = (to_double(k) + 0.5) * pi;
        value -= 2 / (rate * rate) * std::cos(rate * x) * std::exp(-rate * rate * 0.2);
      }
      return value;
    });
  });
}

BOOST_AUTO_TEST_CASE(the_cookie_holds_the_heat_that_came_in_and_did_not_leave) {
  double balance = 0;
  problems::solve(
      problems::ThermalCookie{30, 24, 50, 1, 0.1, {50, 0.01, 0.1, 1e-4}},
      [&](Index, std::span<const double> w) {
        const auto last = w.last(24);
        const double outflow = 2 * 30 * std::accumulate(last.begin(), last.end(), 0.0) / 24;
        balance += (1 - outflow) / 50;
        BOOST_TEST(std::abs(std::accumulate(w.begin(), w.end(), 0.0) / (30 * 24) - balance) <
                   1e-12);
      });
}

BOOST_AUTO_TEST_CASE(an_empty_channel_converges_to_poiseuille_flow) {
  check_second_order([](Index n) {
    const Index ny = n / 2;
    const std::vector<double> state =
        final_state(problems::NavierStokes{24, ny, 16 * ny * ny, 8, 6, 1, 2, 0, 0.25});
    return largest_error(std::span(state).subspan(20 * ny, ny), [&](Index j) {
      const double y = (to_double(j) + 0.5) / to_double(ny);
      return 6 * y * (1 - y);
    });
  });
}

BOOST_AUTO_TEST_CASE(the_wake_is_free_of_divergence_and_sheds_vortices) {
  constexpr Index nx = 200;
  constexpr Index ny = 40;
  const double upwinding = problems::navier_stokes().settings["upwinding"];
  double divergence = 0;
  double before = 0;
  std::vector<double> crossings;
  problems::solve(problems::NavierStokes{nx, ny, 2400, 60, 20, 4, 4, 1, 1.0 / 150, upwinding},
                  [&](Index step, std::span<const double> u) {
                    const auto v = u.subspan((nx + 1) * ny);
                    for (Index cell = 0; cell < nx * ny; ++cell) {
                      const Index below = cell + cell / ny;
                      divergence = std::max(
                          divergence,
                          std::abs(u[cell + ny] - u[cell] + v[below + 1] - v[below]) / 0.1);
                    }
                    const double now = v[70 * (ny + 1) + ny / 2];
                    if (step > 1200 && before < 0 && now >= 0)
                      crossings.push_back(to_double(step) / 40);
                    before = now;
                  });
  BOOST_TEST_REQUIRE(crossings.size() > 3U);
  const double strouhal =
      to_double(std::ssize(crossings) - 1) / (crossings.back() - crossings.front());
  BOOST_TEST_MESSAGE("divergence " << divergence << ", Strouhal number " << strouhal);
  BOOST_TEST(divergence < 1e-10);
  // An open square sheds at about 0.16. Here the flow beside it is at least 4/3 as fast.
  BOOST_TEST(strouhal > 0.18);
  BOOST_TEST(strouhal < 0.30);
}

BOOST_AUTO_TEST_CASE(vectors_that_petsc_wrote_are_time_steps) {
  problems::make_stencil_system(2, 2, 1, true);  // starts PETSc
  const Folder folder;
  const Dense expected = random_tensor(1, {9, 2, 5});
  Inputs inputs;
  for (Index sample = 0; sample < 2; ++sample) {
    inputs.names.push_back(folder.path / std::to_string(sample));
    PetscViewer viewer = nullptr;
    BOOST_TEST(PetscViewerBinaryOpen(PETSC_COMM_SELF, inputs.names.back().c_str(), FILE_MODE_WRITE,
                                     &viewer) == 0);
    for (Index t = 0; t < 5; ++t) {
      std::vector<double> state(9);
      for (Index i = 0; i < 9; ++i) state[i] = expected(i, sample, t).real();
      Vec vector = nullptr;
      VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 9, state.data(), &vector);
      BOOST_TEST(VecView(vector, viewer) == 0);
      VecDestroy(&vector);
    }
    PetscViewerDestroy(&viewer);
  }
  io::FileSource source(inputs);
  BOOST_TEST_REQUIRE((source.shape() == expected.shape()));
  std::vector<double> values(4 * expected.shape().doubles_per_row());
  source.read({3, 7}, values);
  BOOST_TEST(values == expected.rows(Range{3, 7}));
  std::filesystem::resize_file(inputs.names[0], std::filesystem::file_size(inputs.names[0]) - 8);
  BOOST_TEST(refuses([&] { const io::FileSource cut(inputs); }, "cut short"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
