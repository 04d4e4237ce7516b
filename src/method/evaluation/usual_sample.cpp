#include "method/evaluation/usual_sample.hpp"

#include <cmath>

#include "core/extra_rows.hpp"
#include "core/memory_rows.hpp"
#include "linalg/vectors.hpp"
#include "method/data/survey.hpp"

namespace tqdeim {
namespace {

UsualSample usual_for(Shape shape) { return {shape.samples > 1 ? shape.times : 1}; }

/// Where each double of one sample belongs among the values of a row.
std::vector<Index> cells_of(const UsualSample& usual, Shape shape) {
  const Index parts = shape.complex ? 2 : 1;
  std::vector<Index> cells;
  for (Index i = 0; i < shape.doubles_per_tube(); ++i)
    cells.push_back(i / parts % usual.times / usual.steps_per_cell() * parts + i % parts);
  return cells;
}

/// Sets the `means` of a row, and turns its `values` into their errors when left out of those.
void average(std::span<double> values, std::span<const Index> cells, bool complex,
             std::span<double> means) {
  const Complex level = linalg::spread_of(values, complex).mean;
  const auto level_of = [&](Index cell) {
    return complex && cell % 2 == 1 ? level.imag() : level.real();
  };
  // The samples are summed step by step, in loops that become vector instructions.
  const std::size_t tube = cells.size();
  std::vector<double> levels(tube);
  std::vector<double> sums(tube);
  std::vector<double> known(tube);
  for (std::size_t i = 0; i < tube; ++i) levels[i] = level_of(cells[i]);
  const auto for_each_value = [&](const auto& visit) {
    linalg::with_widest_vectors([&]<class L>(L) TQDEIM_INLINE {
      for (std::size_t start = 0; start < values.size(); start += tube) {
        for (std::size_t i = 0; i < tube; ++i) visit(values[start + i], i);
      }
    });
  };
  for_each_value([&](double& own, std::size_t i) TQDEIM_INLINE {
    const double value = own -= levels[i];
    sums[i] += std::isnan(value) ? 0 : value;
    known[i] += std::isnan(value) ? 0 : 1;
  });
  std::vector<double> counts(means.size());
  for (std::size_t i = 0; i < tube; ++i) {
    means[cells[i]] += sums[i];
    counts[cells[i]] += known[i];
  }
  for (std::size_t i = 0; i < tube; ++i) {
    sums[i] = means[cells[i]];
    known[i] = 1 / std::max(counts[cells[i]] - 1, 1.0);
  }
  for_each_value([&](double& own, std::size_t i) TQDEIM_INLINE {
    const double error = own - (sums[i] - own) * known[i];
    own = std::isnan(error) ? 0 : error;
  });
  for (Index cell = 0; cell < std::ssize(means); ++cell)
    means[cell] = level_of(cell) + means[cell] / std::max(counts[cell], 1.0);
}

}  // namespace

double usual_bytes(Shape shape) {
  return to_double(usual_for(shape).cells()) * (shape.complex ? complex_bytes : real_bytes);
}

Baseline baseline_of(const Communicator& comm, RowSource& data, const Scaling& scaling) {
  const Shape shape = data.shape();
  const Range own = data.own_rows();
  const Index width = shape.doubles_per_row();
  const Index field_rows =
      shape.space - count_extra_places(labels_of(data)) * count_variables(labels_of(data));
  Baseline found{usual_for(shape)};
  InspectingReader input(data, {.filler = NAN, .keeps_gaps = true});
  double norm = 0;
  double count = 0;
  comm.agree([&] {
    found.usual.values = RealMatrix(own.size(), found.usual.cells() * (shape.complex ? 2 : 1));
    const std::vector<Index> cells = cells_of(found.usual, shape);
    std::vector<double> block;
    for_each_piece(own, rows_in_cache(width), [&](Range rows) {
      block.resize(rows.size() * width);
      input.read(rows, block);
      for (Index row = rows.begin; row < rows.end; ++row) {
        const std::span<double> values = row_in(rows, std::span(block), row);
        const Index known = linalg::spread_of(values, shape.complex).count;
        if (known == 0 || row >= field_rows) continue;
        average(values, cells, shape.complex, found.usual.values.view().row(row - own.begin));
        count += to_double(known) * std::norm(scaling.relative_root(row));
        norm =
            std::hypot(norm, scaling.relative_root(row) * linalg::magnitude_of(values, false).norm);
      }
    });
  });
  found.rms_error = joint_norm(comm, norm) / std::sqrt(std::max(comm.sum(count), 1e-300));
  return found;
}

double distance_from_usual(const UsualSample& usual, Index own, std::span<const double> values,
                           Shape shape) {
  const std::span<const double> means = usual.values.view().row(own);
  const std::vector<Index> cells = cells_of(usual, shape);
  std::vector<double> rest(values.begin(), values.end());
  for (std::size_t start = 0; start < rest.size(); start += cells.size()) {
    for (std::size_t i = 0; i < cells.size(); ++i)
      rest[start + i] = std::isnan(rest[start + i]) ? 0 : rest[start + i] - means[cells[i]];
  }
  return linalg::magnitude_of(rest, false).norm;
}

}  // namespace tqdeim
