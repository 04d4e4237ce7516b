// `probe MODEL` times the reconstruction of one sample, or with a window of one live instant.
// `probe trust MODEL READINGS` times both, with an interval if the model has one.
// `probe DATA MODES` times a fit of that data from memory. `probe` alone measures what all its
// ranks together can multiply, copy and write to disk. All print JSON.

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <tqdeim/tqdeim.hpp>

#include "core/buffer.hpp"
#include "core/failure.hpp"
#include "core/random.hpp"
#include "core/sizes.hpp"
#include "core/stopwatch.hpp"
#include "io/storage/posix.hpp"
#include "linalg/dense.hpp"
#include "linalg/tall.hpp"
#include "parallel/communicator.hpp"

namespace tqdeim {
namespace {

double median_seconds(const Communicator& comm, int repeats, const std::function<void()>& work) {
  std::vector<double> seconds;
  for (int i = 0; i < repeats; ++i) {
    MPI_Barrier(comm.handle());
    const Stopwatch clock;
    work();
    seconds.push_back(comm.max(clock.seconds()));
  }
  std::ranges::sort(seconds);
  return seconds[repeats / 2];
}

std::string online(const Communicator& comm, const char* path) {
  const Model model = load_model(comm.handle(), path);
  std::vector<double> readings(model.sensors().size() * model.summary().shape.times);
  for (Index i = 0; i < std::ssize(readings); ++i) readings[i] = random_normal(0, i);
  if (model.summary().method == Method::window) {
    LiveField live(model);
    const auto instant = std::span(readings).first(model.sensors().size());
    return fmt::format(R"({{"seconds": {}}})",
                       median_seconds(comm, 1001, [&] { live.next(instant); }));
  }
  return fmt::format(R"({{"seconds": {}}})",
                     median_seconds(comm, 21, [&] { reconstruct(model, readings); }));
}

std::string trusted(const Communicator& comm, const char* path, const char* name) {
  const Model model = load_model(comm.handle(), path);
  const Readings readings = read_readings(model, {{name}});
  const TrustOptions options{has_trust(model) ? 0.9 : 0};
  std::vector<double> instant(model.sensors().size());
  const std::size_t steps = readings.values.size() / instant.size();
  std::vector<double> fields((has_trust(model) ? 3 : 1) * model.own_rows().size() * steps);
  const double batch = median_seconds(
      comm, 5, [&] { reconstruct_into(model, readings, fields, options, {.threads = 1}); });
  const double live = median_seconds(comm, 3, [&] {
    LiveField field(model, 0, options);
    for (std::size_t step = 0; step < steps; ++step) {
      for (std::size_t i = 0; i < instant.size(); ++i)
        instant[i] = readings.values[i * steps + step];
      field.next(instant);
    }
  });
  return fmt::format(R"({{"seconds": {{"batch": {}, "live": {}}}}})", batch, live);
}

std::string fitting(const Communicator& comm, const char* name, Index modes) {
  const auto data = open_dataset(comm.handle(), {{name}});
  const Shape shape = data->shape();
  std::vector<double> rows(data->own_rows().size() * shape.doubles_per_row());
  data->read(data->own_rows(), rows);
  return fmt::format(R"({{"seconds": {}}})", median_seconds(comm, 51, [&] {
                       fit(comm.handle(), rows, shape.samples, shape.times, {.modes = modes},
                           {.threads = 1});
                     }));
}

/// The better of BLAS and our own kernel, on matrices that suit each.
double flops(const Communicator& comm) {
  const linalg::SingleThreadedBlas one_thread;
  constexpr Index rows = 1536;
  constexpr Index size = 96;
  const Matrix a(rows, size);
  const Matrix b(size, size);
  Matrix c(rows, size);
  return 8 * to_double(rows * size * size * comm.size()) /
         std::min(median_seconds(comm, 101, [&] { linalg::multiply_tall(a, b, c.view()); }),
                  median_seconds(comm, 101, [&] {
                    linalg::multiply_add(1, a, linalg::Op::plain, b, linalg::Op::plain, 0,
                                         c.view());
                  }));
}

std::string limits(const Communicator& comm) {
  constexpr Index bytes = 256 * mebibyte;
  const Buffer<char> from(bytes);
  const Buffer<char> to(bytes);
  std::fill_n(from.data(), bytes, 1);
  const double copying =
      median_seconds(comm, 9, [&] { std::copy_n(from.data(), bytes, to.data()); });
  const double writing = median_seconds(comm, 5, [&] {
    const io::Descriptor file(open(".", O_WRONLY | O_TMPFILE | O_CLOEXEC, 0600));
    if (write(file.get(), from.data(), bytes) != bytes || fsync(file.get()) != 0) {
      fail("probe", io::last_error().message(), "run it in a folder with free space");
    }
  });
  const double total = to_double(bytes * comm.size());
  return fmt::format(R"({{"flops": {}, "copied_bytes": {}, "written_bytes": {}}})", flops(comm),
                     total / copying, total / writing);
}

}  // namespace
}  // namespace tqdeim

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  try {
    const tqdeim::Communicator comm(MPI_COMM_WORLD);
    const std::string json = argc > 3   ? tqdeim::trusted(comm, argv[2], argv[3])
                             : argc > 2 ? tqdeim::fitting(comm, argv[1], std::stoll(argv[2]))
                             : argc > 1 ? tqdeim::online(comm, argv[1])
                                        : tqdeim::limits(comm);
    if (comm.is_root()) std::cout << json << "\n";
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  MPI_Finalize();
}
