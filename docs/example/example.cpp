// A simulation that holds its field in memory learns where to put 6 sensors, and then gets a new
// field back from their readings.

#include <mpi.h>

#include <cmath>
#include <iostream>
#include <tqdeim/tqdeim.hpp>
#include <vector>

namespace {

using tqdeim::Index;
constexpr Index places = 200;
constexpr Index times = 32;

/// A pulse that swings to and fro, with one width for each sample, as (place, sample, time).
std::vector<double> simulate(tqdeim::Range rows, const std::vector<double>& widths) {
  std::vector<double> field;
  for (Index place = rows.begin; place < rows.end; ++place) {
    for (const double width : widths) {
      for (Index time = 0; time < times; ++time) {
        const double centre = 0.5 + 0.2 * std::sin(0.2 * static_cast<double>(time));
        field.push_back(
            std::exp(-std::pow((static_cast<double>(place) / places - centre) / width, 2)));
      }
    }
  }
  return field;
}

double run(MPI_Comm comm) {
  int rank = 0;
  int ranks = 1;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &ranks);
  const tqdeim::Range rows{places * rank / ranks, places * (rank + 1) / ranks};

  const std::vector<double> widths{0.20, 0.22, 0.24, 0.26, 0.28, 0.30, 0.32, 0.34};
  const tqdeim::Model model =
      tqdeim::fit(comm, simulate(rows, widths), std::ssize(widths), times, {.modes = 6});

  const std::vector<double> truth = simulate(rows, {0.27});
  const std::vector<double> readings = tqdeim::sample(model, truth, 1);
  const std::vector<double> field = tqdeim::reconstruct(model, readings);

  double error = 0;
  for (std::size_t i = 0; i < field.size(); ++i)
    error = std::max(error, std::abs(field[i] - truth[i]));
  MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPI_DOUBLE, MPI_MAX, comm);
  if (rank == 0) std::cout << "largest error " << error << "\n";
  return error;
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  bool good = false;
  try {
    good = run(MPI_COMM_WORLD) < 1e-4;
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
  }
  MPI_Finalize();
  return good ? 0 : 1;
}
