#include "method/data/channels.hpp"

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/random.hpp"

namespace tqdeim {

Probe Probe::of(const ModelSummary& model) {
  const Index known = count_places(model) + model.sites;
  return {
      model.variables,
      model.observed,
      model.sites > 0 ? count_places(model) : 0,
      {known, known + model.known},
      model.noise_levels.empty() ? std::vector(model.variables, model.noise) : model.noise_levels};
}

std::vector<Index> Probe::rows_of(std::span<const Index> places) const {
  std::vector<Index> rows;
  for (const Index place : places) {
    for (Index channel = 0; channel < size(); ++channel) rows.push_back(row(place, channel));
  }
  return rows;
}

std::vector<Index> Probe::channel_rows(std::span<const Index> sensors) const {
  std::vector<Index> rows = rows_of(sensors);
  for (Index& each : rows) each += first * variables;
  for (Index place = known.begin; place < known.end; ++place) rows.push_back(row(place, 0));
  return rows;
}

std::vector<Index> watched_places(const ModelSummary& model) {
  std::vector<Index> places = model.sensors;
  for (Index channel = count_sensor_channels(model); channel < count_channels(model); ++channel)
    places.push_back(place_of_channel(model, channel));
  return places;
}

std::vector<Index> watched_channels(const ModelSummary& model) {
  std::vector<Index> channels = indices_below(count_sensor_channels(model));
  for (Index channel = count_sensor_channels(model); channel < count_channels(model); ++channel)
    channels.insert(channels.end(), model.observed.size(), channel);
  return channels;
}

std::string channels_text(const ModelSummary& model) {
  const Index each = std::ssize(model.observed);
  return counted(std::ssize(model.sensors), "sensor") +
         (each > 1 ? " x " + counted(each, "variable") : "") +
         (model.known > 0 ? " and " + counted(model.known, "known input") : "");
}

std::vector<double> read_rows(const Communicator& comm, RowSource& source,
                              std::span<const Index> wanted) {
  const Index width = source.shape().doubles_per_row();
  std::vector<double> rows;
  comm.agree([&] {
    rows.resize(wanted.size() * width);
    // In the order of the file, which spares a compressed one repeated decoding.
    std::vector<Index> order = indices_below(std::ssize(wanted));
    std::ranges::sort(order, {}, [&](Index i) { return wanted[i]; });
    for (const Index i : order) {
      if (!source.own_rows().contains(wanted[i])) continue;
      source.read({wanted[i], wanted[i] + 1}, std::span(rows).subspan(i * width, width));
    }
  });
  std::vector<Index> owners(wanted.size());
  for (std::size_t i = 0; i < wanted.size(); ++i)
    owners[i] = source.own_rows().contains(wanted[i]) ? comm.rank() : 0;
  comm.max_each(owners);
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    comm.broadcast_bytes(std::as_writable_bytes(std::span(rows).subspan(i * width, width)),
                         narrow(owners[i]));
  }
  return rows;
}

std::vector<double> channel_noise(const ModelSummary& model) {
  const Probe probe = Probe::of(model);
  std::vector<double> levels;
  for (const Index row : probe.channel_rows(model.sensors)) levels.push_back(probe.noise(row));
  return levels;
}

std::vector<double> scaled_noise(const ModelSummary& model, const Scaling& scaling) {
  if (model.noise == 0) return {};
  std::vector<double> levels = channel_noise(model);
  for (std::size_t i = 0; const Index row : channel_rows(model)) levels[i++] *= scaling.factor(row);
  // Estimators weigh channels by the inverse, so a known input is only far better than a sensor.
  const auto known = levels.begin() + count_sensor_channels(model);
  std::fill(known, levels.end(), *std::min_element(levels.begin(), known) / 100);
  return levels;
}

void add_noise(const ModelSummary& model, std::span<const double> levels, Index seed,
               std::span<double> readings) {
  const std::vector<Index> rows = channel_rows(model);
  const Index width = std::ssize(readings) / std::ssize(rows);
  const double share = model.shape.complex ? 1 / std::numbers::sqrt2 : 1;
  for (Index i = 0; i < std::ssize(readings); ++i) {
    const double level = share * levels[i / width];
    if (level > 0) readings[i] += level * random_normal(seed, rows[i / width] * width + i % width);
  }
}

}  // namespace tqdeim
