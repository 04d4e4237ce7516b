# Libraries are found by hint, never by a fixed path: on a cluster, load their modules or set
# CMAKE_PREFIX_PATH. Each becomes a target named deps::<name>.

find_package(MPI REQUIRED COMPONENTS C CXX)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(CLI11 REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(LAPACK REQUIRED)
find_package(ZLIB REQUIRED)

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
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
    find_library(${name}_LIBRARY_${number} NAMES ${names} REQUIRED)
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

if(TQDEIM_WITH_NETCDF)
  # Debian's netcdf-mpi.pc leaves out the folder of netcdf.h.
  find_dependency_files(netcdf HEADER netcdf.h SUFFIXES netcdf/mpi/include
                        LIBRARIES "netcdf_mpi|netcdf")
endif()
if(TQDEIM_WITH_MATIO)
  find_dependency_files(matio HEADER matio.h LIBRARIES matio)
endif()
if(TQDEIM_WITH_PETSC)
  pkg_search_module(PETSC REQUIRED IMPORTED_TARGET PETSc petsc)
endif()
