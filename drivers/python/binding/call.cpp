#include "call.hpp"

#include <pthread.h>

#include <atomic>
#include <mutex>
#include <thread>

#include "conversions.hpp"

namespace tqdeim::python {
namespace {

/// Taking the GIL can cost 5 ms beside a busy thread, and nobody notices a delay of this length.
constexpr std::chrono::duration<double> between_checks(0.05);

/// Only the holder of the GIL touches it.
struct ProcessState {
  Index running = 0;  ///< calls, on all threads
  bool forked_in_a_call = false;
  std::optional<std::thread::id> ending;  ///< the thread that ends the program
};

ProcessState& process() {
  static ProcessState state;
  return state;
}

/// Counts a call while it lives.
struct Running {
  Running() { ++process().running; }
  ~Running() { --process().running; }
  Running(const Running&) = delete;
  Running& operator=(const Running&) = delete;
};

/// A thread ends on SystemExit without a word.
void stop_if_ending() {
  if (process().ending.value_or(std::this_thread::get_id()) == std::this_thread::get_id()) return;
  PyErr_SetNone(PyExc_SystemExit);
  throw py::error_already_set();
}

void check_signals() {
  stop_if_ending();
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

/// A thread's turn in the library. It waits for it without the GIL, and heeds Ctrl-C meanwhile.
class Turn {
 public:
  Turn() {
    if (holder() == std::this_thread::get_id())
      fail("tqdeim", "it was called while it runs", "call it outside the progress function");
    while (!mutex().try_lock_for(between_checks)) {
      const py::gil_scoped_acquire gil;
      check_signals();
    }
    holder() = std::this_thread::get_id();
  }
  ~Turn() {
    holder() = std::thread::id();
    mutex().unlock();
  }
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;

 private:
  static std::timed_mutex& mutex() {
    static std::timed_mutex only;
    return only;
  }
  static std::atomic<std::thread::id>& holder() {
    static std::atomic<std::thread::id> thread;
    return thread;
  }
};

/// Passes progress on to Python. The library hands an Error to the other ranks, so what Python
/// raises is kept here, and an Error is thrown in its place.
class Watcher {
 public:
  explicit Watcher(py::handle progress) : progress_(progress) {}

  void tell(std::string_view phase, double done) {
    if (!raised && (phase != phase_ || (done >= 1 && done_ < 1) ||
                    std::chrono::steady_clock::now() - last_check_ > between_checks))
      ask_python(phase, done);
    if (raised) fail("tqdeim", "another rank was interrupted", "see its error");
  }

  std::exception_ptr raised;

 private:
  void ask_python(std::string_view phase, double done) {
    const py::gil_scoped_acquire gil;
    try {
      check_signals();
      if (!progress_.is_none()) progress_(text_of(phase), done);
    } catch (...) {
      raised = std::current_exception();
    }
    phase_ = phase;
    done_ = done;
    last_check_ = std::chrono::steady_clock::now();
  }

  py::handle progress_;
  std::string phase_;
  double done_ = 0;
  std::chrono::steady_clock::time_point last_check_;
};

}  // namespace

void guard_exit_and_fork() {
  py::module_::import("atexit").attr("register")(py::cpp_function([] {
    process().ending = std::this_thread::get_id();
    while (process().running > 0) {
      const py::gil_scoped_release released;
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }));
  pthread_atfork(nullptr, nullptr, [] {
    if (std::exchange(process().running, 0) > 0) process().forked_in_a_call = true;
  });
}

void require_mpi() {
  if (!mpi_is_running()) fail("MPI", "it has ended", "call tqdeim before MPI.Finalize");
}

Call::Call(Index memory, int threads, py::object progress)
    : limits_{memory, threads}, progress_(std::move(progress)) {}

void Call::run(const std::function<void(const Resources&)>& work) const {
  require_mpi();
  stop_if_ending();
  if (process().forked_in_a_call)
    fail("tqdeim", "this process was forked while it ran on another thread",
         "start processes by 'spawn'");
  const Running running;
  Watcher watcher(progress_);
  Resources resources = limits_;
  resources.progress = [&](std::string_view phase, double done) { watcher.tell(phase, done); };
  try {
    const py::gil_scoped_release released;
    const Turn turn;
    work(resources);
  } catch (...) {
    if (!watcher.raised) throw;
  }
  if (watcher.raised) std::rethrow_exception(watcher.raised);
}

}  // namespace tqdeim::python
