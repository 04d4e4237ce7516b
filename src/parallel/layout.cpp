#include "parallel/layout.hpp"

#include <utility>

#include "core/failure.hpp"
#include "core/sizes.hpp"

namespace tqdeim {

RowOwners::RowOwners(const Communicator& comm, Index own_count) : starts_{0} {
  for (const Index count : comm.gather(own_count)) starts_.push_back(starts_.back() + count);
}

Index RowOwners::most() const {
  Index most = 0;
  for (std::size_t i = 1; i < starts_.size(); ++i)
    most = std::max(most, starts_[i] - starts_[i - 1]);
  return most;
}

RowOwners share_out(const Communicator& comm, std::string_view name, Index places,
                    std::optional<Index> wanted) {
  RowOwners owners(comm, wanted.value_or(even_share(places, comm.size(), comm.rank()).size()));
  comm.agree([&] {
    if (owners.total() == places && wanted.value_or(0) >= 0) return;
    refuse(name, fmt::format("it has {} places, and the ranks ask for {}", places, owners.total()),
           "share out all of them");
  });
  return owners;
}

Layout::Layout(const Communicator& comm, RowOwners owners, linalg::Frequencies frequencies,
               int groups)
    : comm_(comm),
      across_(comm.split(comm.rank() / groups)),
      along_(comm.split(comm.rank() % groups)),
      owners_(std::move(owners)),
      frequencies_(frequencies) {}

Range Layout::member_rows(int member) const {
  return owners_.of(along_.rank() * groups() + member);
}

Range Layout::rows_along(int rank) const {
  return {owners_.of(rank * groups()).begin, owners_.of((rank + 1) * groups() - 1).end};
}

Index Layout::slices_per_group() const { return ceil_div(frequencies_.count(), groups()); }

Range Layout::slices() const {
  const Index first = across_.rank() * slices_per_group();
  return within({0, frequencies_.count()}, {first, first + slices_per_group()});
}

Layout Layout::with(RowOwners owners) const {
  Layout result = *this;
  result.owners_ = std::move(owners);
  return result;
}

Layout Layout::with(linalg::Frequencies frequencies) const {
  Layout result = *this;
  result.frequencies_ = frequencies;
  return result;
}

}  // namespace tqdeim
