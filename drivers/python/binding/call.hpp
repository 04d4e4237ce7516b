#pragma once

#include <pybind11/pybind11.h>

#include <exception>
#include <optional>

#include "tqdeim/tqdeim.hpp"

namespace tqdeim::python {

namespace py = pybind11;

/// What one call from Python may use. Its work runs without the GIL, and never beside that of
/// another thread, since HDF5 allows no such thing.
class Call {
 public:
  Call() = default;
  /// `progress` is None, or takes a phase and the share of it that is done.
  Call(Index memory, int threads, py::object progress);

  /// Runs `work(resources)`. What a signal handler or the progress function has raised meanwhile,
  /// such as KeyboardInterrupt, is raised again.
  void run(const std::function<void(const Resources&)>& work) const;

 private:
  Resources limits_;
  py::object progress_ = py::none();
};

/// Makes Python stop the calls of daemon threads before it ends, since such a thread would abort
/// the process. And makes a child that was forked during a call refuse its own, which would hang.
void guard_exit_and_fork();

[[noreturn]] inline void fail(const Message& subject, const Message& cause, const Message& remedy) {
  throw Error(Error::Code::failure, subject, cause, remedy);
}

/// Throws an Error if MPI has ended, where it would end the process.
void require_mpi();

/// Runs work that needs no resources.
inline void run_plain(const std::function<void()>& work) {
  Call().run([&](const Resources&) { work(); });
}

/// The same, with its result.
template <class Work>
auto result_of(const Work& work) {
  std::optional<decltype(work())> result;
  run_plain([&] { result = work(); });
  return std::move(*result);
}

}  // namespace tqdeim::python
