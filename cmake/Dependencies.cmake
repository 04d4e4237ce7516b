# Libraries are found by hint, never by a fixed path: on a cluster, load their modules or set
# CMAKE_PREFIX_PATH, whose libraries win over the system's. Those that CMake has no module for
# become targets named deps::<name>.

# The environment of jobs/environment.yml, if it is active. Any other would hide the system's MPI.
if(EXISTS "$ENV{CONDA_PREFIX}/include/fftw3-mpi.h")
  set(ENV{CMAKE_PREFIX_PATH} "$ENV{CMAKE_PREFIX_PATH}:$ENV{CONDA_PREFIX}")
  set(default_python "$ENV{CONDA_PREFIX}/bin/python3")
else()
  set(default_python /usr/bin/python3)
endif()
set(TQDEIM_PYTHON ${default_python} CACHE FILEPATH "The Python of the module and of the tests")

find_package(MPI REQUIRED COMPONENTS C CXX)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(CLI11 REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(ZLIB REQUIRED)

# Where OpenMPI keeps the site's settings, which the command must know so as to respect them.
get_filename_component(mpi_programs "${MPI_C_COMPILER}" DIRECTORY)
execute_process(COMMAND "${mpi_programs}/ompi_info" --parsable --path sysconfdir --path libdir
                OUTPUT_VARIABLE paths ERROR_QUIET)
if(paths MATCHES "sysconfdir:([^\n]+)\npath:libdir:([^\n]+)")
  set(openmpi_settings ${CMAKE_MATCH_1})
  file(REAL_PATH ${CMAKE_MATCH_2}/libmpi.so openmpi_library)
  # With SLURM's own PMI-1, srun starts peers and sets no variable of PMI.
  execute_process(COMMAND "${mpi_programs}/ompi_info" --parsable OUTPUT_VARIABLE parts ERROR_QUIET)
  string(REGEX MATCH "mca:pmix:(s1|cray)" openmpi_slurm_pmi "${parts}")
endif()

# FindLAPACK tries one vendor after the other in all folders, so the system's OpenBLAS would beat
# another vendor's library in a prefix.
if(NOT DEFINED BLA_VENDOR AND NOT DEFINED ENV{BLA_VENDOR})
  set(vendor_libraries mkl_rt flexiblas openblas blis lapack)
  set(vendors Intel10_64_dyn FlexiBLAS OpenBLAS FLAME Generic)
  find_library(prefix_lapack NAMES ${vendor_libraries} NAMES_PER_DIR NO_CMAKE_SYSTEM_PATH
               NO_SYSTEM_ENVIRONMENT_PATH)
  mark_as_advanced(prefix_lapack)
  foreach(library vendor IN ZIP_LISTS vendor_libraries vendors)
    if(prefix_lapack MATCHES "/lib${library}\\.[^/]*$")
      set(BLA_VENDOR ${vendor})
    endif()
  endforeach()
endif()
find_package(LAPACK REQUIRED)
# The reference BLAS keeps its C interface in a library of its own.
if(BLA_VENDOR STREQUAL Generic)
  find_library(cblas_LIBRARY cblas)
  if(cblas_LIBRARY)
    target_link_libraries(LAPACK::LAPACK INTERFACE ${cblas_LIBRARY})
  endif()
endif()

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C HL)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "tqdeim needs a parallel HDF5; set HDF5_ROOT to one")
endif()

# find_dependency_files(<name> [HEADER <file>] [SUFFIXES <folders>] LIBRARIES <a> <b|other_name>)
function(find_dependency_files name)
  cmake_parse_arguments(ARG "" "HEADER" "SUFFIXES;LIBRARIES" ${ARGN})
  add_library(deps::${name} INTERFACE IMPORTED)
  set(number 0)
  foreach(library IN LISTS ARG_LIBRARIES)
    string(REPLACE "|" ";" names "${library}")
    # Without NAMES_PER_DIR, the system's first name would beat a prefix's second.
    find_library(${name}_LIBRARY_${number} NAMES ${names} NAMES_PER_DIR REQUIRED)
    target_link_libraries(deps::${name} INTERFACE ${${name}_LIBRARY_${number}})
    math(EXPR number "${number} + 1")
  endforeach()
  if(ARG_HEADER)
    get_filename_component(folder ${${name}_LIBRARY_0} DIRECTORY)
    find_path(${name}_INCLUDE_DIR ${ARG_HEADER} HINTS ${folder} ${folder}/..
              PATH_SUFFIXES ${ARG_SUFFIXES} include REQUIRED)
    target_include_directories(deps::${name} INTERFACE ${${name}_INCLUDE_DIR})
  endif()
endfunction()

find_dependency_files(fftw HEADER fftw3-mpi.h LIBRARIES fftw3_mpi fftw3)
find_dependency_files(lapacke HEADER lapacke.h SUFFIXES openblas LIBRARIES "lapacke|openblas")
find_dependency_files(scalapack LIBRARIES "scalapack-openmpi|scalapack-mpich|scalapack")
find_dependency_files(zip HEADER zip.h LIBRARIES zip)
find_dependency_files(pugixml HEADER pugixml.hpp LIBRARIES pugixml)
find_dependency_files(lz4 HEADER lz4.h LIBRARIES lz4)
find_dependency_files(lzma HEADER lzma.h LIBRARIES lzma)

# Few clusters have it, and without it only h5py's LZF compression needs a plug-in.
find_library(lzf_LIBRARY_0 lzf)
find_path(lzf_INCLUDE_DIR lzf.h PATH_SUFFIXES liblzf)
if(lzf_LIBRARY_0 AND lzf_INCLUDE_DIR)
  find_dependency_files(lzf HEADER lzf.h LIBRARIES lzf)
else()
  message(WARNING "liblzf is missing, so this build reads LZF-compressed HDF5 only with a plug-in")
endif()
find_package(date CONFIG QUIET)
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#include <chrono>
  static_assert(__cpp_lib_chrono >= 201907L);
  int main() {}" TQDEIM_STANDARD_ZONES)
if(NOT TARGET date::date-tz AND NOT TQDEIM_STANDARD_ZONES)
  message(WARNING "Howard Hinnant's date library is missing, so --timezone takes only offsets")
endif()
if(TQDEIM_WITH_PETSC)
  pkg_search_module(PETSC REQUIRED IMPORTED_TARGET PETSc petsc)
endif()
