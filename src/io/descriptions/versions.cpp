#include <fftw3.h>
#include <fmt/format.h>
#include <hdf5.h>
#include <mpi.h>
#include <zip.h>

#include <array>

#include "linalg/openblas.hpp"
#include "tqdeim/io/descriptions.hpp"

namespace tqdeim {

std::vector<std::pair<std::string, std::string>> library_versions() {
  const auto until = [](const std::string& text, const char* ends) {
    return text.substr(0, text.find_first_of(ends));
  };
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> mpi{};
  int length = 0;
  MPI_Get_library_version(mpi.data(), &length);
  auto* const openblas = linalg::openblas<char*()>("openblas_get_config");
  return {
      {"MPI", until(mpi.data(), ",\n")},
      {"BLAS", openblas == nullptr ? "other than OpenBLAS" : openblas()},
      {"FFTW", static_cast<const char*>(fftw_version)},
      {"HDF5", fmt::format("{}.{}.{}, parallel", H5_VERS_MAJOR, H5_VERS_MINOR, H5_VERS_RELEASE)},
      {"libzip", zip_libzip_version()},
  };
}

}  // namespace tqdeim
