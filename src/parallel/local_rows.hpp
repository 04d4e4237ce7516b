#pragma once

#include "core/failure.hpp"
#include "core/memory_rows.hpp"
#include "parallel/layout.hpp"

namespace tqdeim {

/// The source of the rows that the ranks hold in `values`, in rank order. The number of rows in
/// `shape` is found by counting. Collective.
inline MemorySource local_rows(const Communicator& comm, const std::string& name,
                               std::span<const double> values, Shape shape) {
  const Index most_samples = comm.max(shape.samples);
  const Index most_times = comm.max(shape.times);
  comm.agree([&] {
    if (shape.samples != most_samples || shape.times != most_times) {
      refuse(name, "the ranks disagree on its samples or times", "pass the same on every rank");
    }
    if (shape.samples < 1 || shape.times < 1 || std::ssize(values) % shape.doubles_per_row() != 0) {
      refuse(name,
             fmt::format("the values of rank {} are not whole rows of {} samples x {} times",
                         comm.rank(), shape.samples, shape.times),
             "pass (row, sample, time) in C order");
    }
  });
  const RowOwners owners(comm, std::ssize(values) / shape.doubles_per_row());
  shape.space = owners.total();
  return {name, shape, owners.of(comm.rank()), values};
}

}  // namespace tqdeim
