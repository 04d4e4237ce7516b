#define BOOST_TEST_MODULE tqdeim
#include <boost/test/unit_test.hpp>

#include "tqdeim/parallel/process.hpp"
#include "tqdeim/problems/generate.hpp"

/// Every rank runs every test, so a check must not end a test on some ranks only.
struct MpiSession {
  MpiSession() { tqdeim::start_mpi(); }
  ~MpiSession() {
    tqdeim::problems::stop_petsc();
    tqdeim::end_mpi();
  }
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;
};

BOOST_TEST_GLOBAL_FIXTURE(MpiSession);
