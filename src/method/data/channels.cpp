#include "method/data/channels.hpp"

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/random.hpp"

namespace tqdeim {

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

std::vector<double> scaled_noise(const ModelSummary& model, const Scaling& scaling) {
  std::vector<double> levels;
  for (const Index row : model.noise > 0 ? channel_rows(model) : std::vector<Index>())
    levels.push_back(model.noise * scaling.factor(row));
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
