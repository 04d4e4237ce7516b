#include <mpi.h>
#include <unistd.h>

#include <atomic>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <iostream>
#include <thread>

#include "commands.hpp"
#include "tqdeim/problems/generate.hpp"

namespace tqdeim::drivers {
namespace {

void check_all_output() {
  check_standard_output();
  // It may lead to a file on NFS, which writes when any copy of a descriptor is closed.
  if (const int copy = dup(STDOUT_FILENO); copy >= 0 && close(copy) != 0 && errno != EINTR) {
    throw Error(Error::Code::disk, "standard output",
                fmt::format("it cannot be written ({})", std::strerror(errno)),
                "check the file system, its free space and your quota");
  }
}

int own_rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int run(Request& request) {
  Arguments& arguments = request.arguments;
  Console console(own_rank() == 0, arguments.json, arguments.quiet, arguments.inputs.strict,
                  request.spelling);
  arguments.resources.progress = [&](std::string_view phase, double done) {
    console.progress(phase, done);
  };
  if (const auto warning = launcher_warning()) console.warn(*warning);
  if (request.command == nullptr) {
    console.show({request.text});
  } else {
    request.command(MPI_COMM_WORLD, arguments, console);
  }
  on_root(MPI_COMM_WORLD, check_all_output);
  return console.status;
}

int status_of(const Error& error) { return error.kind() == Error::Kind::input ? 2 : 1; }

void print_error(const Error& error, const Spelling& spelling) {
  std::cerr << "tqdeim: error: " + one_line(error.message().text(spelling)) + "\n" << std::flush;
}

/// Bad usage is kept for later, when it is known which process should speak.
struct Parsed {
  Request request;
  std::exception_ptr failure;

  explicit Parsed(std::span<const char* const> words) {
    try {
      request = parse_command_line(words);
    } catch (...) {
      failure = std::current_exception();
    }
  }
  void check() const {
    if (failure) std::rethrow_exception(failure);
  }
};

/// Gives the help, the version or bad usage, for which a lone process needs no MPI.
int answer_at_once(const Parsed& parsed) {
  try {
    parsed.check();
    std::cout << parsed.request.text << std::flush;
    check_all_output();
    return 0;
  } catch (...) {
    const Error error = current_error();
    print_error(error, parsed.request.spelling);
    return status_of(error);
  }
}

/// Whether every rank has failed within this time.
bool all_fail_within(MPI_Comm failures, double seconds) {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(failures, &request);
  int all = 0;
  for (const double start = MPI_Wtime(); all == 0 && MPI_Wtime() - start < seconds;) {
    MPI_Test(&request, &all, MPI_STATUS_IGNORE);
    if (all == 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return all != 0;
}

/// Prints the failure that is being handled once, and gives the exit status. If the other ranks
/// do not fail too, they wait for us in vain and must be ended.
int handle_failure(MPI_Comm failures, bool agreed, const Spelling& spelling) {
  const Error error = current_error();
  const int status = status_of(error);
  // Of several ranks that fail alone, the lowest speaks first and ends the others.
  const double patience = agreed ? HUGE_VAL : (status == 2 ? 10 : 2) + std::log2(1 + own_rank());
  const bool together = all_fail_within(failures, patience);
  if (!together || own_rank() == 0) print_error(error, spelling);
  if (!together) MPI_Abort(MPI_COMM_WORLD, status);
  return status;
}

int run_and_report(Parsed& parsed) {
  // Of its own, since a rank that fails alone leaves the others in some call. MPI_Finalize frees
  // it.
  MPI_Comm failures = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &failures);
  Request& request = parsed.request;
  try {
    agree(MPI_COMM_WORLD, [&] { parsed.check(); });
    return run(request);
  } catch (const AgreedError&) {
    return handle_failure(failures, true, request.spelling);
  } catch (...) {
    return handle_failure(failures, false, request.spelling);
  }
}

/// All is said and on the disk by now. A thread of MPI or of the BLAS can still run while their
/// libraries free what it uses, and such a crash must not hide why the command failed.
int end_with(int status) {
  static std::atomic<int> decided = 0;
  decided = status;
  for (const int number : {SIGSEGV, SIGBUS}) {
    if (status != 0) (void)std::signal(number, [](int) { std::_Exit(decided); });
  }
  problems::stop_petsc();
  end_mpi();
  return status;
}

}  // namespace
}  // namespace tqdeim::drivers

int main(int argc, char** argv) {
  // A write beyond the limit on file size then fails with an error that we can report.
  (void)std::signal(SIGXFSZ, SIG_IGN);
  tqdeim::drivers::Parsed parsed({argv, static_cast<std::size_t>(argc)});
  if (parsed.request.command == nullptr && !tqdeim::was_launched())
    return tqdeim::drivers::answer_at_once(parsed);
  tqdeim::start_command();
  return tqdeim::drivers::end_with(tqdeim::drivers::run_and_report(parsed));
}
