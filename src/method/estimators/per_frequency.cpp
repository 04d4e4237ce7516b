#include "method/estimators/per_frequency.hpp"

#include "linalg/dense.hpp"
#include "method/estimators/lifted.hpp"

namespace tqdeim {

std::vector<ArrayShape> PerFrequency::shapes(Index width, Index sensors, bool centred) {
  std::vector<ArrayShape> all{
      {"map", width, sensors}, {"response", sensors, width}, {"lift", std::nullopt, width}};
  if (centred) all.push_back({"mean", std::nullopt, 1});
  return all;
}

double PerFrequency::bytes(const RankShare& share, double width) {
  const double lift_and_mean = share.rows * (width + 1);
  const double map_and_response = 2 * share.sensors * width;
  return share.slices * (lift_and_mean + map_and_response) * complex_bytes;
}

Matrix PerFrequency::coefficients_of(const ModelData& model, Index slice, ConstView seen,
                                     const Outages& outages) const {
  Matrix coefficients = linalg::product(model.arrays.small.at("map")[slice], seen);
  const Matrix& response = model.arrays.small.at("response")[slice];
  for (const auto& [failed, samples] : outages) {
    Matrix remaining = response;
    for (const Index sensor : failed) std::ranges::fill(remaining.view().row(sensor), 0);
    const std::optional<Matrix> map = map_without(response, remaining);
    if (!map) refuse_outage(model, failed, samples[0]);
    for (const Index j : samples) {
      linalg::multiply_add(1, *map, linalg::Op::plain, seen.col_block({j, j + 1}),
                           linalg::Op::plain, 0, coefficients.view().col_block({j, j + 1}));
    }
  }
  return coefficients;
}

std::unique_ptr<Estimate> PerFrequency::estimate(const ModelData& model,
                                                 const CheckedReadings& readings) const {
  auto result = std::make_unique<LiftedEstimate>();
  result->orthonormal = basis_array() == "lift";
  const auto& by_place = model.arrays.by_place;
  const Spectrum* mean = by_place.contains("mean") ? &by_place.at("mean") : nullptr;
  const auto mean_seen =
      mean ? mean->gather_rows(channel_rows(model.summary)) : std::vector<Matrix>();
  model.comm().agree([&] {
    auto& [vectors, slices] = result->expansion;
    slices = local_spectrum(model.field_layout(), readings.values, readings.samples);
    for (Index k = 0; k < std::ssize(slices); ++k) {
      const Index slice = model.layout.frequencies().times == 1 ? 0 : k;
      vectors.push_back(by_place.at("lift").slice(slice));
      if (mean) {
        result->mean.push_back(mean->slice(slice));
        slices[k] = less_mean(mean_seen[slice], std::move(slices[k]));
      }
      slices[k] = coefficients_of(model, slice, slices[k], readings.outages);
    }
  });
  return result;
}

}  // namespace tqdeim
