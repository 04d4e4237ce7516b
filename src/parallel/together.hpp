#pragma once

#include <string_view>

#include "linalg/dense.hpp"
#include "parallel/communicator.hpp"
#include "tqdeim/core/resources.hpp"

/// Steps of one process that all ranks must take alike. Both are collective.
namespace tqdeim {

/// That of rank 0, so that all ranks agree on the signs and on how many there are.
inline linalg::Eigen shared_eigen(const Communicator& comm, ConstRealView symmetric) {
  linalg::Eigen eigen;
  comm.on_root([&] { eigen = linalg::symmetric_eigen(symmetric); });
  comm.broadcast(eigen.values);
  comm.broadcast(eigen.vectors);
  return eigen;
}

/// A callback that throws on one rank must not leave the others waiting.
inline void report_progress(const Communicator& comm, const Resources& resources,
                            std::string_view phase, double done) {
  comm.agree([&] {
    if (resources.progress) resources.progress(phase, done);
  });
}

}  // namespace tqdeim
