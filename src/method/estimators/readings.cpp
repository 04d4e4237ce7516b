#include "method/estimators/readings.hpp"

#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "linalg/dense.hpp"
#include "linalg/tall.hpp"
#include "method/options.hpp"

namespace tqdeim {
namespace {

/// The samples that share each set of failed sensors.
using Outages = std::map<std::vector<Index>, std::vector<Index>>;

/// Sets the readings of failed sensors to zero, and refuses any other value that is not finite.
Outages find_outages(const ModelSummary& model, std::span<double> readings, Index samples) {
  const Index width = model.shape.doubles_per_tube();
  const Index parts = model.shape.complex ? 2 : 1;
  Outages outages;
  for (Index sample = 0; sample < samples; ++sample) {
    std::vector<Index> failed;
    for (Index sensor = 0; sensor < std::ssize(model.sensors); ++sensor) {
      const auto tube = readings.subspan((sensor * samples + sample) * width, width);
      const auto bad =
          std::ranges::find_if(tube, [](double value) { return !std::isfinite(value); });
      if (bad == tube.end()) continue;
      Index missing = 0;
      while (missing < width && std::isnan(tube[missing])) missing += parts;
      if (missing < width) {
        refuse("readings",
               fmt::format("sensor {} (place {}) reads {} in sample {} at time {}", sensor,
                           model.sensors[sensor], *bad, sample, (bad - tube.begin()) / parts),
               "fill the gap, or make all that sensor's readings of the sample NaN");
      }
      std::ranges::fill(tube, 0);
      failed.push_back(sensor);
    }
    if (!failed.empty()) outages[failed].push_back(sample);
  }
  return outages;
}

/// The map that does without the `failed` sensors.
Matrix map_without(const ModelData& model, Index slice, const std::vector<Index>& failed,
                   Index sample) {
  const ModelSummary& summary = model.summary;
  Matrix response = model.response[slice];
  for (const Index sensor : failed) std::ranges::fill(response.view().row(sensor), 0);
  Inversion rest = invert_response(summary.method, response);
  const bool too_few = interpolates(summary.method)
                           ? rest.rank < invert_response(summary.method, model.response[slice]).rank
                           : failed.size() == summary.sensors.size();
  if (too_few) {
    std::vector<std::string> names;
    for (const Index sensor : failed) {
      names.push_back(fmt::format("sensor {} (place {})", sensor, summary.sensors[sensor]));
    }
    refuse("readings",
           fmt::format("sample {} has no values from {}, and the other sensors do not determine "
                       "the field",
                       sample, join(names)),
           failed.size() == summary.sensors.size()
               ? "leave that sample out with --samples"
               : "fit with more --sensors than --modes, or with --method t-wiener");
  }
  return std::move(rest.map);
}

}  // namespace

std::vector<double> read_places(const Communicator& comm, RowSource& source,
                                std::span<const Index> places) {
  const Index width = source.shape().doubles_per_row();
  std::vector<double> rows;
  comm.agree([&] {
    rows.resize(places.size() * width);
    // In the order of the file, which spares a compressed one repeated decoding.
    std::vector<Index> order(places.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](Index i) { return places[i]; });
    for (const Index i : order) {
      if (!source.own_rows().contains(places[i])) continue;
      source.read({places[i], places[i] + 1}, std::span(rows).subspan(i * width, width));
    }
  });
  std::vector<Index> owners(places.size());
  for (std::size_t i = 0; i < places.size(); ++i)
    owners[i] = source.own_rows().contains(places[i]) ? comm.rank() : 0;
  comm.max_each(owners);
  for (std::size_t i = 0; i < places.size(); ++i) {
    comm.broadcast_bytes(std::as_writable_bytes(std::span(rows).subspan(i * width, width)),
                         narrow(owners[i]));
  }
  return rows;
}

std::vector<Matrix> local_spectrum(const Layout& layout, std::span<const double> rows,
                                   Index samples) {
  const auto frequencies = layout.frequencies();
  const Index width = samples * frequencies.doubles_per_tube();
  const Index count = std::ssize(rows) / width;
  const auto transform = linalg::make_time_transform(frequencies);
  std::vector<Matrix> slices(layout.slices().size(), Matrix(count, samples));
  const Index batch = std::clamp<Index>(64 / samples, 1, std::max<Index>(count, 1));
  Matrix all(frequencies.count(), batch * samples);
  for_each_piece({0, count}, batch, [&](Range some) {
    const MatrixView spectrum = all.view().left(some.size() * samples);
    transform->forward(&rows[some.begin * width], spectrum);
    for (Index k = 0; k < std::ssize(slices); ++k) {
      std::ranges::copy(spectrum.row(layout.slices().begin + k), &slices[k](some.begin, 0));
    }
  });
  return slices;
}

void check_shape(Shape expected, const RowSource& fields) {
  const Shape shape = fields.shape();
  if (shape.space != expected.space || shape.times != expected.times) {
    refuse(fields.name(),
           fmt::format("it has {} and {}, and the model {} and {}", counted(shape.space, "place"),
                       counted(shape.times, "time step"), expected.space, expected.times),
           "check the file, --axes and --period");
  }
  if (shape.complex != expected.complex) {
    refuse(fields.name(),
           shape.complex ? "it is complex and the model real" : "it is real and the model complex",
           "use data of the kind that the model was fitted to");
  }
}

void check_fields(const Model& model, const RowSource& fields) {
  model.data().lift.layout().comm().agree([&] {
    check_shape(model.summary().shape, fields);
    if (fields.own_rows() != model.own_rows() &&
        !(fields.own_rows().empty() && model.own_rows().empty())) {
      refuse(fields.name(), "a rank holds other places than it does of the model",
             "pass the rows that Model::own_rows names");
    }
  });
}

std::vector<std::string> failed_sensor_warnings(const ModelSummary& model,
                                                std::span<const Index> failed) {
  std::vector<std::string> warnings;
  for (const Index place : failed) {
    warnings.push_back(fmt::format(
        "sensor {} (place {}) has no readings in some samples; the others stand in for it",
        std::ranges::find(model.sensors, place) - model.sensors.begin(), place));
  }
  return warnings;
}

Coefficients::Coefficients(const ModelData& model, std::span<const double> readings) {
  const ModelSummary& summary = model.summary;
  const Layout layout = model.layout();
  const Index per_sample = std::ssize(summary.sensors) * summary.shape.doubles_per_tube();
  samples = layout.comm().max(std::ssize(readings) / per_sample);
  const auto mean = model.mean ? model.mean->gather_rows(summary.sensors) : std::vector<Matrix>();
  layout.comm().agree([&] {
    if (samples < 1 || std::ssize(readings) != samples * per_sample) {
      refuse("readings",
             fmt::format("they are not whole samples of {} x {} on every rank",
                         counted(std::ssize(summary.sensors), "sensor"),
                         counted(summary.shape.times, "time step")),
             "pass (sensor, sample, time) in C order");
    }
    std::vector<double> values(readings.begin(), readings.end());
    const Outages outages = find_outages(summary, values, samples);
    slices = local_spectrum(layout, values, samples);
    for (Index k = 0; k < std::ssize(slices); ++k) {
      Matrix& seen = slices[k];
      for (Index i = 0; model.mean && i < seen.rows(); ++i) {
        for (Complex& value : seen.view().row(i)) value -= mean[k](i, 0);
      }
      Matrix weights = linalg::product(model.map[model.lift_slice(k)], seen);
      for (const auto& [sensors, affected] : outages) {
        const Matrix map = map_without(model, model.lift_slice(k), sensors, affected[0]);
        for (const Index j : affected) {
          linalg::multiply_add(1, map, linalg::Op::plain, seen.view().col_block({j, j + 1}),
                               linalg::Op::plain, 0, weights.view().col_block({j, j + 1}));
        }
      }
      seen = std::move(weights);
    }
    std::set<Index> places;
    for (const auto& outage : outages) {
      for (const Index sensor : outage.first) places.insert(summary.sensors[sensor]);
    }
    failed.assign(places.begin(), places.end());
  });
}

void Coefficients::lift(const ModelData& model, Index k, Range rows, MatrixView fields) const {
  linalg::multiply_tall(model.lift.slice(model.lift_slice(k)).row_block(rows), slices[k], fields);
  if (!model.mean) return;
  const ConstView mean = model.mean->slice(k).row_block(rows);
  for (Index i = 0; i < fields.rows; ++i) {
    for (Complex& value : fields.row(i)) value += mean(i, 0);
  }
}

}  // namespace tqdeim
