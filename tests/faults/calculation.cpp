// Failures in the midst of a calculation, for LD_PRELOAD:
//
//   FAULT_THREAD=N    the Nth std::thread cannot be started
//   FAULT_SVD_RANK=R  on this rank of OpenMPI, every bidiagonalisation reports a failure
//   FAULT_FINALIZE=1  MPI_Finalize crashes

#include <dlfcn.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <string>

namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

template <class Function>
Function* real(Function*, const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// These have other names here, since the system's headers declare them with their own types.
extern "C" int start_thread(void*, void*, void*, void*) __asm__("pthread_create");
extern "C" int bidiagonalise(int, int, int, void*, int, void*, void*, void*, void*, void*,
                             int) __asm__("LAPACKE_zgebrd_work");
extern "C" int end_mpi() __asm__("MPI_Finalize");

int end_mpi() {
  return variable("FAULT_FINALIZE").empty() ? real(end_mpi, "MPI_Finalize")() : std::raise(SIGSEGV);
}

int start_thread(void* thread, void* attributes, void* function, void* argument) {
  static std::atomic<int> started = 0;
  Dl_info caller{};
  const bool ours = dladdr(__builtin_return_address(0), &caller) != 0 &&
                    std::string(caller.dli_fname).find("libstdc++") != std::string::npos;
  if (ours && std::to_string(++started) == variable("FAULT_THREAD")) return EAGAIN;
  return real(start_thread, "pthread_create")(thread, attributes, function, argument);
}

int bidiagonalise(int layout, int rows, int cols, void* a, int stride, void* d, void* e, void* q,
                  void* p, void* work, int size) {
  const std::string rank = variable("FAULT_SVD_RANK");
  if (!rank.empty() && rank == variable("OMPI_COMM_WORLD_RANK")) return -1;
  return real(bidiagonalise, "LAPACKE_zgebrd_work")(layout, rows, cols, a, stride, d, e, q, p, work,
                                                    size);
}
