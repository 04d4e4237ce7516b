#include <atomic>
#include <thread>

#include "core/failure.hpp"
#include "core/stopwatch.hpp"
#include "parallel/pipeline.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

void check_round_trip(const Dense& tensor, int groups, int threads) {
  const Shape shape = tensor.shape();
  const Range own = uneven_share(world(), shape.space);
  const Layout layout(world(), RowOwners(world(), own.size()), linalg::frequencies_of(shape),
                      groups);
  const Spectrum spectrum =
      load_spectrum(layout, shape.samples, {[&](Range rows, std::span<double> values) {
                      std::ranges::copy(tensor.rows(rows), values.begin());
                    }},
                    {.threads = threads});
  const Dense expected = fourier(tensor);
  for (Index k = 0; k < spectrum.local_slices(); ++k) {
    const ConstView slice = expected.slices[layout.slices().begin + k];
    BOOST_TEST(distance(spectrum.slice(k), slice.row_block(layout.rows())) < 1e-13);
  }
  BOOST_TEST(world().sum(spectrum.local_slices() * spectrum.local_rows()) ==
             layout.frequencies().count() * shape.space);

  std::vector<double> back(own.size() * shape.doubles_per_row());
  Pipeline(layout, shape.samples, {.threads = threads}, "back")
      .backward(
          [&](const Tile& tile) {
            for (Index k = 0; k < spectrum.local_slices(); ++k) {
              copy(spectrum.slice(k).row_block(tile.rows), tile.slice(k));
            }
          },
          [&](Range rows, std::span<double> values) {
            std::ranges::copy(values, &back[(rows.begin - own.begin) * shape.doubles_per_row()]);
          });
  BOOST_TEST(distance(gathered(world(), shape, own, back), tensor) < 1e-14);
}

/// A pass over a slow disk, with one row in each block. Row i holds the number i.
struct SlowPass {
  static constexpr Index rows = 12;
  const Layout layout{world(), RowOwners(world(), rows), {4, false}, world().size()};
  std::atomic<Index> begun = 0;
  std::atomic<bool> on_other_thread = false;
  Index failing_row = -1;

  void run(bool calls_mpi, const Pipeline::TileStep& consume) {
    const auto caller = std::this_thread::get_id();
    const auto read = [&](Range some, std::span<double> values) {
      ++begun;
      if (std::this_thread::get_id() != caller) on_other_thread = true;
      // Long beside all else, also on a busy machine, until the pipeline has noticed.
      if (!calls_mpi && !on_other_thread)
        std::this_thread::sleep_for(std::chrono::milliseconds(100));
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
      if (some.begin == failing_row) fail("disk", "it broke", "mend it");
      std::ranges::fill(values, to_double(some.begin));
    };
    Pipeline(layout, 8192 * Index{world().size()}, {.threads = 1}, "")
        .forward({read, calls_mpi}, consume);
  }
};

}  // namespace

BOOST_AUTO_TEST_SUITE(parallel)

BOOST_AUTO_TEST_CASE(rows_become_slices_and_come_back_on_every_grid) {
  for (int groups = 1; groups <= world().size(); ++groups) {
    if (world().size() % groups != 0) continue;
    check_round_trip(random_tensor(1, {2, 3, 5}), groups, 1);
    check_round_trip(random_tensor(2, {23, 2, 4, true}), groups, 1);
    check_round_trip(random_tensor(3, {90, 400, 6}), groups, 2);
  }
}

BOOST_AUTO_TEST_CASE(long_messages_go_in_pieces) {
  const Override limit(transfer_limit(), 200);
  check_round_trip(random_tensor(4, {17, 3, 7}), world().size(), 1);
  std::vector<Index> values(101);
  std::iota(values.begin(), values.end(), 0);
  world().sum_each(values);
  for (Index i = 0; i < 101; ++i) BOOST_TEST(values[i] == i * world().size());
  std::string text = world().is_root() ? std::string(999, 'x') : "";
  world().broadcast(text);
  BOOST_TEST(text == std::string(999, 'x'));
}

BOOST_AUTO_TEST_CASE(ranks_exchange_their_shares_of_a_matrix) {
  const Override limit(transfer_limit(), 200);
  for (const Index rows : {1, 2, 23}) {
    RealMatrix matrix(rows, 7);
    const Range own = even_share(rows, world().size(), world().rank());
    for (Index i = own.begin * 7; i < own.end * 7; ++i) matrix.values()[i] = to_double(i + 1);
    world().exchange_shares(matrix.view());
    for (Index i = 0; i < rows * 7; ++i) BOOST_TEST(matrix.values()[i] == to_double(i + 1));
  }
}

BOOST_AUTO_TEST_CASE(a_failure_of_one_rank_is_thrown_on_all) {
  const auto last_fails = [] {
    if (world().rank() == world().size() - 1) fail("disk", "it broke", "mend it");
  };
  BOOST_TEST(refuses([&] { world().agree(last_fails); }, "disk: it broke", Error::Kind::system));
  const Layout layout(world(), RowOwners(world(), 300), {8, false}, world().size());
  const auto load = [&] {
    load_spectrum(layout, 100, {[&](Range, std::span<double>) { last_fails(); }}, {.threads = 2});
  };
  BOOST_TEST(refuses(load, "disk: it broke", Error::Kind::system));
}

BOOST_AUTO_TEST_CASE(a_slow_disk_is_read_while_the_ranks_exchange) {
  if (world().size() == 1) return;
  SlowPass pass;
  const Index watched = pass.layout.own_rows().end - 2;
  pass.run(false, [&](const Tile& tile) {
    if (pass.layout.slices().contains(0))
      BOOST_TEST(tile.slice(0)(0, 7).real() == to_double(4 * tile.rows.begin));
    if (tile.rows.begin != watched) return;
    // Without overlap, the last read could not begin until this step has ended.
    for (const Stopwatch clock; pass.begun < SlowPass::rows && clock.seconds() < 20;)
      std::this_thread::yield();
    BOOST_TEST(pass.begun == SlowPass::rows);
  });

  SlowPass shy;
  shy.run(true, [](const Tile&) {});
  BOOST_TEST(!shy.on_other_thread);

  SlowPass broken;
  broken.failing_row = SlowPass::rows - 2;
  BOOST_TEST(refuses([&] { broken.run(false, [](const Tile&) {}); }, "disk: it broke",
                     Error::Kind::system));
}

BOOST_AUTO_TEST_CASE(narrowing_is_checked) {
  BOOST_TEST(narrow(Index{2147483647}) == 2147483647);
  BOOST_TEST(refuses([] { narrow(Index{2147483648}); }, "2147483648", Error::Kind::system));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
