#include <algorithm>
#include <cmath>

#include "algebra/slice_map.hpp"
#include "core/failure.hpp"
#include "core/memory_rows.hpp"
#include "linalg/dense.hpp"
#include "parallel/local_rows.hpp"
#include "parallel/pipeline.hpp"

namespace tqdeim {
namespace {

Tensor transform_rows(MPI_Comm handle, std::span<const double> values, Shape shape) {
  const Communicator comm(handle);
  comm.require_same("tensor", std::vector{shape.complex ? 1.0 : 0.0});
  MemorySource source = local_rows(comm, "tensor", values, shape);
  if (source.shape().space == 0) refuse("tensor", "no rank has a row of it", "pass at least one");
  comm.agree([&] {
    if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
      refuse("tensor", "it holds a value that is not finite", "replace that value");
    }
  });
  const Layout layout(comm, RowOwners(comm, source.own_rows().size()),
                      linalg::frequencies_of(shape), comm.size());
  const auto read = [&](Range rows, std::span<double> block) { source.read(rows, block); };
  return TensorAccess::wrap(load_spectrum(layout, shape.samples, {read}, {}));
}

void write_rows(const Spectrum& spectrum, std::span<double> values) {
  MemorySink sink(spectrum.layout().own_rows(), values);
  Pipeline(spectrum.layout(), spectrum.cols(), {}, "rows")
      .backward(
          [&](const Tile& tile) {
            for (Index k = 0; k < spectrum.local_slices(); ++k) {
              copy(spectrum.slice(k).row_block(tile.rows), tile.slice(k));
            }
          },
          [&](Range rows, std::span<double> block) { sink.write(rows, block); });
}

}  // namespace

Spectrum spectrum_like(const Spectrum& like, Index rows, Index cols) {
  const Layout& layout = like.layout();
  if (rows == layout.owners().total()) return {layout, cols};
  const Communicator& comm = layout.comm();
  return {layout.with(RowOwners(comm, even_share(rows, comm.size(), comm.rank()).size())), cols};
}

void for_each_slice(const Spectrum& spectrum, const std::function<void(Index)>& step) {
  const linalg::SingleThreadedBlas one_thread;
  spectrum.layout().comm().agree([&] {
    for (Index k = 0; k < spectrum.local_slices(); ++k) step(k);
  });
}

Tensor map_slices(const Spectrum& like, Index rows, Index cols,
                  const std::function<Matrix(Index)>& slice) {
  Spectrum result = spectrum_like(like, rows, cols);
  for_each_slice(result, [&](Index k) { copy(slice(k), result.slice(k)); });
  return TensorAccess::wrap(std::move(result));
}

Tensor Tensor::from_rows(MPI_Comm comm, std::span<const double> rows, Index columns, Index times) {
  return transform_rows(comm, rows, {0, columns, times, false});
}

Tensor Tensor::from_rows(MPI_Comm comm, std::span<const Complex> rows, Index columns, Index times) {
  return transform_rows(comm, as_doubles(rows), {0, columns, times, true});
}

Shape Tensor::shape() const {
  const Layout& layout = spectrum_->layout();
  return {layout.owners().total(), spectrum_->cols(), layout.frequencies().times,
          layout.frequencies().complex};
}

Range Tensor::own_rows() const { return spectrum_->layout().own_rows(); }

std::vector<double> Tensor::rows() const {
  if (shape().complex) refuse("rows", "the tensor is complex", "call complex_rows");
  std::vector<double> values(own_rows().size() * shape().doubles_per_row());
  write_rows(*spectrum_, values);
  return values;
}

std::vector<Complex> Tensor::complex_rows() const {
  if (!shape().complex) {
    const std::vector<double> values = rows();
    return {values.begin(), values.end()};
  }
  std::vector<Complex> values(own_rows().size() * shape().samples * shape().times);
  write_rows(*spectrum_, as_doubles(std::span(values)));
  return values;
}

Tensor t_identity(MPI_Comm comm, Index size, Index times, bool complex) {
  const Communicator ranks(comm);
  ranks.require_same("t_identity",
                     std::vector{to_double(size), to_double(times), complex ? 1.0 : 0.0});
  if (size < 1 || times < 1) refuse("t_identity", "a size is below 1", "pass positive sizes");
  const RowOwners owners(ranks, even_share(size, ranks.size(), ranks.rank()).size());
  const Spectrum like(Layout(ranks, owners, {times, complex}, ranks.size()), 0);
  return map_slices(like, size, size, [&](Index) { return Matrix::identity(size); });
}

}  // namespace tqdeim
