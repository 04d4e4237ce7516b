#include "parallel/exchange.hpp"

#include <fftw3-mpi.h>

#include "core/buffer.hpp"
#include "core/sizes.hpp"
#include "linalg/fftw_plan.hpp"

namespace tqdeim {

struct Exchange::Plan {
  Buffer<double> from;
  Buffer<double> to;
  linalg::FftwPlan transpose;
};

Exchange::Exchange(const Communicator& comm, Index chunk, const Communicator& all)
    : plan_(std::make_unique<Plan>()),
      ranks_(comm.size()),
      chunk_(2 * chunk),
      // FFTW-MPI counts doubles in an int, so a larger chunk goes in pieces.
      piece_(std::clamp<Index>(transfer_limit() / real_bytes / ranks_, 1, chunk_)) {
  fftw_mpi_init();
  // With one row of chunks on each rank, FFTW needs no room beyond the chunks themselves.
  all.agree([&] {
    plan_->from = Buffer<double>(ranks_ * piece_);
    plan_->to = Buffer<double>(ranks_ * piece_);
  });
  plan_->transpose = linalg::own(fftw_mpi_plan_many_transpose(
      ranks_, ranks_, piece_, 1, 1, plan_->from.data(), plan_->to.data(), comm.handle(),
      FFTW_ESTIMATE | FFTW_DESTROY_INPUT | FFTW_MPI_TRANSPOSED_IN | FFTW_MPI_TRANSPOSED_OUT));
}

Exchange::~Exchange() = default;

void Exchange::run(Complex* from, Complex* to) const {
  auto* source = reinterpret_cast<double*>(from);
  auto* target = reinterpret_cast<double*>(to);
  if (piece_ == chunk_) {
    fftw_mpi_execute_r2r(plan_->transpose.get(), source, target);
    return;
  }
  for_each_piece({0, chunk_}, piece_, [&](Range piece) {
    for (Index rank = 0; rank < ranks_; ++rank) {
      std::copy_n(source + rank * chunk_ + piece.begin, piece.size(),
                  plan_->from.data() + rank * piece_);
    }
    fftw_execute(plan_->transpose.get());
    for (Index rank = 0; rank < ranks_; ++rank) {
      std::copy_n(plan_->to.data() + rank * piece_, piece.size(),
                  target + rank * chunk_ + piece.begin);
    }
  });
}

}  // namespace tqdeim
