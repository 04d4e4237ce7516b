#include "core/space.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

/// Points in the unit cube. With `shrink`, they keep that far from its faces.
std::vector<Coordinate> scattered(Index seed, Index count, double shrink = 0) {
  std::vector<Coordinate> all{{"x", {0}}, {"y", {0}}, {"z", {0}}};
  for (Index axis = 0; axis < 3; ++axis) {
    for (Index i = 0; i < count; ++i)
      all[axis].numbers.push_back(0.5 + (1 - 2 * shrink) *
                                            (std::abs(random_uniform(seed, 3 * i + axis)) - 0.5));
  }
  return all;
}

/// A plane for each (sample, time), whose three slopes are the rows of `slopes`.
Dense planes(const std::vector<Coordinate>& at, const Dense& slopes) {
  return Dense(std::ssize(at[0].numbers), slopes.shape().samples, slopes.shape().times)
      .apply([&](Complex, Index i, Index j, Index t) {
        Complex sum = 0;
        for (Index axis = 0; axis < 3; ++axis) sum += at[axis].numbers[i] * slopes(axis, j, t);
        return sum;
      });
}

}  // namespace

BOOST_AUTO_TEST_SUITE(extra_rows)

BOOST_AUTO_TEST_CASE(a_stencil_gives_its_own_position) {
  for (Index seed = 0; seed < 20; ++seed) {
    const Labels places{{{200}}, scattered(seed, 200)};
    const Labels sites{{{5}}, scattered(seed + 20, 5, 0.1)};
    for (Index site = 0; site < 5; ++site) {
      for (Index axis = 0; axis < 3; ++axis) {
        double position = 0;
        for (const auto& [place, weight] : stencil_at(places, sites, site))
          position += weight * (7 + places.auxiliary[axis].numbers[place]);
        BOOST_TEST(std::abs(position - 7 - sites.auxiliary[axis].numbers[site]) < 1e-9);
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(two_sites_and_a_known_slope_give_the_field_and_another_slope) {
  const Dense slopes = random_tensor(1, {3, 20, 4});
  const std::vector<Coordinate> sites = scattered(2, 4, 0.2);
  Labels labels{.grid = {{60}}, .auxiliary = scattered(3, 60)};
  labels.known = {{{"first"}, slopes.rows(Range{0, 1})}};
  labels.estimates = {{{"second"}, slopes.rows(Range{1, 2})}};
  const Dense truth = planes(labels.auxiliary, slopes);
  LabelledRows source(truth, labels);
  const Folder folder;
  for (const Method method : {Method::t_qdeim, Method::qdeim, Method::t_wiener, Method::window}) {
    const Model model = reloaded(
        fit(MPI_COMM_WORLD, source, {.method = method, .sensors = 2, .sites = sites}), folder);
    Readings readings{planes(sites, slopes).rows(model.sensors())};
    readings.values.insert(readings.values.end(), labels.known[0].values.begin(),
                           labels.known[0].values.end());
    std::vector<double> field(model.own_rows().size() * 20 * 4);
    const Assessment found = reconstruct_into(model, readings, field, {}, {});
    BOOST_TEST(distance(gathered(world(), truth.shape(), model.own_rows(), field), truth) < 1e-3);
    BOOST_TEST_REQUIRE(found.estimates.at(0).values.size() == 80);
    for (std::size_t i = 0; i < 80; ++i)
      BOOST_TEST(std::abs(found.estimates[0].values[i] - labels.estimates[0].values[i]) < 0.01);
  }
  labels.known[0].values.pop_back();
  LabelledRows broken(truth, labels);
  BOOST_TEST(refuses([&] { fit(MPI_COMM_WORLD, broken, {.sensors = 2}); }, "'first'"));
}

BOOST_AUTO_TEST_CASE(random_limits_are_obeyed_or_refused) {
  const Labels labels{.grid = {{40}}, .auxiliary = scattered(4, 40)};
  LabelledRows source(random_tensor(5, {40, 9, 2}), labels);
  Index placed = 0;
  for (Index seed = 0; seed < 12; ++seed) {
    const double least = 0.1 * to_double(seed + 1);
    FitOptions options{.method = seed % 2 == 0 ? Method::t_qdeim : Method::t_wiener,
                       .sensors = 4,
                       .min_distance = std::to_string(least),
                       .quota = {{indices_below(20 + seed), seed % 3}}};
    std::vector<Index> sensors;
    try {
      const Model model = fit(MPI_COMM_WORLD, source, options);
      sensors.assign(model.sensors().begin(), model.sensors().end());
    } catch (const Error& error) {
      const std::string_view text = error.what();
      BOOST_TEST((text.starts_with("--min-distance") || text.starts_with("--quota")), text);
      continue;
    }
    placed += std::ssize(sensors) == 4 ? 1 : 0;
    BOOST_TEST(std::ranges::count_if(sensors, [&](Index each) { return each < 20 + seed; }) <=
               seed % 3);
    for (const Index a : sensors) {
      for (const Index b : sensors) {
        const auto along = [&](Index axis) {
          return labels.auxiliary[axis].numbers[a] - labels.auxiliary[axis].numbers[b];
        };
        BOOST_TEST((a == b || std::hypot(along(0), along(1), along(2)) >= least));
      }
    }
  }
  BOOST_TEST((placed >= 5 && placed < 12));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
