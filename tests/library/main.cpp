#define BOOST_TEST_MODULE tqdeim
#include <mpi.h>

#include <boost/test/unit_test.hpp>

#include "problems/stencil.hpp"

/// Every rank runs every test, so a check must not end a test on some ranks only.
struct MpiSession {
  MpiSession() {
    int level = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &level);
  }
  ~MpiSession() {
#if TQDEIM_WITH_PETSC
    tqdeim::problems::stop_petsc();
#endif
    MPI_Finalize();
  }
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;
};

BOOST_TEST_GLOBAL_FIXTURE(MpiSession);
