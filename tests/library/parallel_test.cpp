#include "core/failure.hpp"
#include "parallel/pipeline.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

void check_round_trip(const Dense& tensor, int groups, int threads) {
  const Shape shape = tensor.shape();
  const Range own = uneven_share(world(), shape.space);
  const Layout layout(world(), RowOwners(world(), own.size()), linalg::frequencies_of(shape),
                      groups);
  const Spectrum spectrum = load_spectrum(layout, shape.samples,
                                          [&](Range rows, std::span<double> values) {
                                            std::ranges::copy(tensor.rows(rows), values.begin());
                                          },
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

BOOST_AUTO_TEST_CASE(a_failure_of_one_rank_is_thrown_on_all) {
  const auto last_fails = [] {
    if (world().rank() == world().size() - 1) fail("disk", "it broke", "mend it");
  };
  BOOST_TEST(refuses([&] { world().agree(last_fails); }, "disk: it broke", Error::Kind::system));
  const Layout layout(world(), RowOwners(world(), 300), {8, false}, world().size());
  const auto load = [&] {
    load_spectrum(layout, 100, [&](Range, std::span<double>) { last_fails(); }, {.threads = 2});
  };
  BOOST_TEST(refuses(load, "disk: it broke", Error::Kind::system));
}

BOOST_AUTO_TEST_CASE(narrowing_is_checked) {
  BOOST_TEST(narrow(Index{2147483647}) == 2147483647);
  BOOST_TEST(refuses([] { narrow(Index{2147483648}); }, "2147483648", Error::Kind::system));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
