#pragma once

#include <optional>
#include <vector>

#include "linalg/time_transform.hpp"
#include "parallel/communicator.hpp"

namespace tqdeim {

/// Which rank reads and writes which rows: consecutive ranges, in rank order.
class RowOwners {
 public:
  /// Collective.
  RowOwners(const Communicator& comm, Index own_count);

  [[nodiscard]] Range of(int rank) const { return {starts_[rank], starts_[rank + 1]}; }
  [[nodiscard]] Index total() const { return starts_.back(); }
  /// The largest number of rows that one rank owns.
  [[nodiscard]] Index most() const;

 private:
  std::vector<Index> starts_;
};

/// The shares of the `places` rows of `name`: for this rank `wanted`, or by default an even one.
/// Refuses shares that do not add up. Collective.
RowOwners share_out(const Communicator& comm, std::string_view name, Index places,
                    std::optional<Index> wanted);

/// How Fourier slices are spread over a grid of ranks. The slices are cut into `groups` blocks,
/// and the ranks/groups ranks that hold a block share its rows.
///
///                 group 0   group 1    <- across(): same rows, other slices
///   first rows    rank 0    rank 1
///   other rows    rank 2    rank 3     along(): same slices, other rows
///
/// With as many groups as ranks, each slice is whole on one rank. With one group, each rank keeps
/// its own rows of all slices and nothing moves.
class Layout {
 public:
  /// Collective. `groups` divides the number of ranks.
  Layout(const Communicator& comm, RowOwners owners, linalg::Frequencies frequencies, int groups);

  [[nodiscard]] const Communicator& comm() const { return comm_; }
  [[nodiscard]] const Communicator& across() const { return across_; }
  [[nodiscard]] const Communicator& along() const { return along_; }
  [[nodiscard]] const RowOwners& owners() const { return owners_; }
  [[nodiscard]] linalg::Frequencies frequencies() const { return frequencies_; }
  [[nodiscard]] int groups() const { return across_.size(); }

  /// The rows that this rank reads and writes in the time domain.
  [[nodiscard]] Range own_rows() const { return owners_.of(comm_.rank()); }
  /// Those of a rank of across().
  [[nodiscard]] Range member_rows(int member) const;
  /// The rows of its slices that this rank holds.
  [[nodiscard]] Range rows() const { return rows_along(along_.rank()); }
  /// Those of a rank of along().
  [[nodiscard]] Range rows_along(int rank) const;

  /// Blocks of slices are equal, as FFTW-MPI wants them, so the last can be short or empty.
  [[nodiscard]] Index slices_per_group() const;
  /// The slices that this rank holds.
  [[nodiscard]] Range slices() const;
  /// How often local slice `k` stands in the full spectrum.
  [[nodiscard]] double multiplicity(Index k) const {
    return frequencies_.multiplicity(slices().begin + k);
  }

  /// The same grid for another tensor. Not collective.
  [[nodiscard]] Layout with(RowOwners owners) const;
  [[nodiscard]] Layout with(linalg::Frequencies frequencies) const;

 private:
  Communicator comm_;
  Communicator across_;
  Communicator along_;
  RowOwners owners_;
  linalg::Frequencies frequencies_;
};

}  // namespace tqdeim
