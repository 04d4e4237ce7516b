#include "core/lists.hpp"
#include "method/sensing/placement.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

/// U S V^H, which is free of the signs of the vectors.
Matrix truncated_slice(const Basis& basis, Index k) {
  const auto& [values, vectors] = basis.svd.right[k];
  Matrix right(vectors.view().left(basis.svd.ranks[k]));
  for (Index j = 0; j < right.cols(); ++j)
    linalg::scale(right.view().col_block({j, j + 1}), values[j]);
  return linalg::product_adjoint(basis.svd.vectors.slice(k).left(right.cols()), right);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(fold_bases)

BOOST_AUTO_TEST_CASE(one_reading_of_the_slices_gives_the_basis_of_every_fold) {
  for (const auto& [method, complex] :
       {std::pair{Method::t_coupled, false}, {Method::t_coupled, true}, {Method::t_qdeim, false}}) {
    // Four patterns leave some of the modes empty, and two modes do not hold the data.
    for (const Index modes : {2, 6}) {
      LabelledRows train(mixtures(3, {90, 8, 4, complex}, 4, 0), {});
      const PreparedFit fit = prepare_fit(
          world(), train, {.method = method, .modes = modes, .sensors = modes}, {unlimited, 2});
      const auto data = prepare_data(world(), train, fit.request, fit.plan, fit.resources);
      KeptSlices slices(world(), data, fit.request.kind, fit.plan, fit.resources);
      for (const std::vector<Index>& samples :
           {std::vector<Index>{0, 1, 2, 4, 5, 7}, {1, 2, 3, 4, 5, 6, 7}, indices_below(8)}) {
        const Part part = Part::of(samples, 4);
        BOOST_TEST(slices.suits(part, fit.plan));
        const Basis turned = slices.basis_of(part, modes, fit.plan, fit.resources);
        const Basis plain = decompose(world(), data, part, fit.request, fit.plan, fit.resources);
        BOOST_TEST(std::abs(turned.norm / plain.norm - 1) < 1e-12);
        for (Index row = train.own_rows().begin; row < train.own_rows().end; ++row)
          BOOST_TEST(std::abs(turned.data->level(row) - plain.data->level(row)) < 1e-13);
        for (Index k = 0; k < plain.layout().slices().size(); ++k) {
          Matrix difference = truncated_slice(plain, k);
          std::ranges::transform(difference.values(), truncated_slice(turned, k).values(),
                                 difference.values().begin(), std::minus());
          BOOST_TEST(std::sqrt(linalg::squared_norm(difference)) < 1e-12 * plain.norm);
          BOOST_TEST(linalg::squared_norm(
                         turned.svd.vectors.slice(k).col_block({turned.svd.ranks[k], modes})) == 0);
        }
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(a_fold_that_holds_out_nearly_all_of_the_norm_is_decomposed_anew) {
  Dense values = mixtures(3, {90, 8, 4}, 4, 0.1);
  values.apply([](Complex value, Index, Index j, Index) { return j == 7 ? 1e9 * value : value; });
  LabelledRows train(values, {});
  const PreparedFit fit = prepare_fit(world(), train, {.modes = 3}, {});
  const KeptSlices slices(world(),
                          prepare_data(world(), train, fit.request, fit.plan, fit.resources),
                          fit.request.kind, fit.plan, fit.resources);
  BOOST_TEST(!slices.suits(Part::of(indices_below(7), 4), fit.plan));
}

BOOST_AUTO_TEST_CASE(a_shortlist_has_the_places_that_are_unlike_all_others) {
  const Dense values = Dense(3000, 6, 1).apply([](Complex, Index i, Index j, Index) {
    return i % 1000 == 77 ? 9 * random_normal(i, j) : std::sin(to_double(j) + to_double(i) / 900);
  });
  LabelledRows train(values, {});
  const FitOptions options{.method = Method::t_wiener, .sensors = 5, .forbid = {2077}};
  const Basis basis = basis_of(train, options);
  const Placement placement(basis, options, probe_for(options, train.labels(), 3000));
  BOOST_TEST(!shortlist_of(basis, placement, 1600, {}).has_value());
  const std::vector<Index> rows = shortlist_of(basis, placement, 200, {.threads = 1}).value();
  const auto listed = [&](Index row) {
    return basis.layout().along().sum(
        Index{std::ranges::count(rows, row - basis.layout().rows().begin)});
  };
  BOOST_TEST((std::array{listed(77), listed(1077), listed(2077)} == std::array<Index, 3>{1, 1, 0}));
  const Index count = basis.layout().along().sum(Index{std::ssize(rows)});
  BOOST_TEST((count > 50 && count < 260));
  // With room, the sampler copies those rows.
  const auto sensors_with = [&](Index memory) {
    std::vector<Message> warnings;
    return place_with_sampler(basis, {.modes = 4, .sensors = 4, .forbid = {2077}},
                              placement.probe(), Sampler::greedy_centred, {memory, 1}, warnings,
                              200);
  };
  const std::vector<Index> sensors = sensors_with(unlimited);
  BOOST_TEST(sensors == sensors_with(1));
  for (const Index sensor : sensors) BOOST_TEST(listed(sensor) == 1);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
