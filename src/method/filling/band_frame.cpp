#include "method/filling/band_frame.hpp"

#include "core/random.hpp"
#include "core/sizes.hpp"
#include "linalg/real.hpp"

namespace tqdeim {
namespace {

using linalg::Op;

/// The first combinations have bands of their own, and the others share theirs. Without any, the
/// error on the metro data of docs/gaps.md is a quarter larger; with more it does not fall.
constexpr Index kinds_apart = 2;
constexpr Index most_kinds = 6;

}  // namespace

BandFrame::BandFrame(Periods periods)
    : periods_(periods),
      kinds_(periods.count, std::min(most_kinds, periods.count / 2)),
      short_(periods.length),
      long_(periods.consecutive ? periods.steps() : 1) {
  const Index length = periods.length;
  const Index count = kinds_.cols();
  for (Index i = 0; i < periods.count * count; ++i)
    kinds_.values()[i] = (i % count == 0 ? 1 : 0) + 0.1 * random_uniform(0, i);
  if (count > 0) linalg::orthonormalise_columns(kinds_.view());
  for (Index kind = 0; kind < std::min(count, kinds_apart); ++kind)
    groups_.push_back({kind * length, (kind + 1) * length});
  if (count > kinds_apart) groups_.push_back({kinds_apart * length, count * length});
  groups_.push_back({count * length, coefficients()});
  for (const Range& group : groups_) {
    const bool whole = periods.consecutive && &group == &groups_.back();
    const Index series = whole ? 1 : group.size() / length;
    for (Index end = group.size() / series; end > 0;) {
      const Index begin = end > (whole ? 32 : 4) ? end / 2 : 0;
      bands_.push_back(
          {group.begin + begin * series, group.begin + std::exchange(end, begin) * series});
    }
  }
}

// Steps of a subspace iteration, which goes on where the last call ended.
void BandFrame::adapt(const Communicator& comm, ConstRealView rows) {
  for (int step = 0; step < 3 && kinds_.cols() > 0; ++step) {
    RealMatrix next(kinds_.rows(), kinds_.cols());
    for (Index i = 0; i < rows.rows; ++i) {
      const ConstRealView row{&rows(i, 0), periods_.count, periods_.length, periods_.length};
      linalg::multiply_add(1, row, Op::plain, linalg::product(row, Op::adjoint, kinds_, Op::plain),
                           Op::plain, 1, next.view());
    }
    comm.sum_each(next.values());
    linalg::orthonormalise_columns(next.view());
    kinds_ = std::move(next);
  }
  comm.broadcast_bytes(std::as_writable_bytes(kinds_.values()), 0);
}

void BandFrame::transform(std::span<double> values, bool forwards) {
  const Index length = periods_.length;
  const Index series = std::ssize(values) / length;
  scratch_.assign(values.begin(), values.end());
  for (Index i = 0; i < series; ++i) {
    const std::span<double> own =
        (forwards ? std::span(scratch_) : values).subspan(i * length, length);
    if (forwards) {
      short_.forward(own);
      for (Index k = 0; k < length; ++k) values[k * series + i] = own[k];
    } else {
      for (Index k = 0; k < length; ++k) own[k] = scratch_[k * series + i];
      short_.backward(own);
    }
  }
}

void BandFrame::for_each_group(std::span<double> all, bool forwards) {
  for (const Range& group : groups_) {
    const std::span<double> own = all.subspan(group.begin, group.size());
    if (!periods_.consecutive || &group != &groups_.back()) {
      transform(own, forwards);
    } else if (forwards) {
      long_.forward(own);
    } else {
      long_.backward(own);
    }
  }
}

void BandFrame::forward(std::span<const double> row, std::span<double> to) {
  const RealView all{to.data(), kinds_.cols() + periods_.count, periods_.length, periods_.length};
  const RealView rest = all.row_block({kinds_.cols(), all.rows});
  std::ranges::copy(row, rest.data);
  if (kinds_.cols() > 0) {
    linalg::multiply_add(1, kinds_, Op::adjoint, rest, Op::plain, 0, all.top(kinds_.cols()));
    linalg::multiply_add(-1, kinds_, Op::plain, all.top(kinds_.cols()), Op::plain, 1, rest);
  }
  for_each_group(to, true);
}

void BandFrame::backward(std::span<double> from, std::span<double> row) {
  for_each_group(from, false);
  const RealView all{from.data(), kinds_.cols() + periods_.count, periods_.length, periods_.length};
  const RealView rest = all.row_block({kinds_.cols(), all.rows});
  if (kinds_.cols() > 0) {
    linalg::multiply_add(-1, kinds_, Op::adjoint, rest, Op::plain, 1, all.top(kinds_.cols()));
    linalg::multiply_add(1, kinds_, Op::plain, all.top(kinds_.cols()), Op::plain, 1, rest);
  }
  std::copy_n(rest.data, row.size(), row.begin());
}

}  // namespace tqdeim
