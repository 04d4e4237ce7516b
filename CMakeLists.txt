cmake_minimum_required(VERSION 3.20)
project(tqdeim VERSION 1.2.0 LANGUAGES C CXX)

option(TQDEIM_NATIVE "Use every instruction of this processor; the build may not run on others" OFF)
option(TQDEIM_WITH_PETSC "Build `tqdeim generate`" ON)
set(TQDEIM_WITH_PYTHON AUTO CACHE STRING "Build the Python module: ON, OFF, or AUTO where it can be")
option(TQDEIM_WERROR "Treat warnings as errors" OFF)
option(TQDEIM_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(TQDEIM_TESTS "Define the target `tests`, which needs Boost.Test" ON)
option(TQDEIM_UNITY "Compile each room as one unit" ON)
option(TQDEIM_CCACHE "Compile through ccache, where it is installed" ON)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Kind of build" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(MPI_CXX_SKIP_MPICXX ON)

include(GNUInstallDirs)
include(cmake/CompilerCache.cmake)
include(cmake/Dependencies.cmake)
set(CMAKE_INSTALL_RPATH "$ORIGIN/../${CMAKE_INSTALL_LIBDIR}")
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

# Sizes are signed, so indexing a container changes sign; GCC's -Wconversion allows that too.
add_compile_options(-Wall -Wextra -Wconversion -Wno-sign-conversion -fno-semantic-interposition)
# For our vector kernels: they need fused multiply-adds and square roots that set no errno, and pass
# no vector across a real call.
add_compile_options(-ffp-contract=fast -fno-math-errno -Wno-psabi)
add_compile_options($<$<BOOL:${TQDEIM_WERROR}>:-Werror> $<$<BOOL:${TQDEIM_NATIVE}>:-march=native>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # False alarms inside std::string and fmt (GCC bug 105329).
  add_compile_options(-Wno-restrict -Wno-stringop-overflow)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND TQDEIM_UNITY)
  add_compile_options(-Wno-subobject-linkage) # it takes the included sources for headers
endif()
if(TQDEIM_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=address,undefined)
endif()

# What all our own code has. Only that in src sees the private headers, and the drivers do not.
add_library(tqdeim_common INTERFACE)
add_library(tqdeim_internal INTERFACE)
target_include_directories(tqdeim_internal INTERFACE src)
target_link_libraries(tqdeim_internal INTERFACE tqdeim_common)
target_link_libraries(tqdeim_common INTERFACE fmt::fmt nlohmann_json::nlohmann_json)
target_compile_definitions(tqdeim_common INTERFACE
  TQDEIM_VERSION="${PROJECT_VERSION}"
  TQDEIM_WITH_PETSC=$<BOOL:${TQDEIM_WITH_PETSC}>
  TQDEIM_WITH_LZF=$<TARGET_EXISTS:deps::lzf>
  TQDEIM_WITH_ZONES=$<TARGET_EXISTS:date::date-tz>)

# Each room compiles as one unit, which parses the heavy headers once and builds three times faster.
function(room_sources variable)
  foreach(room IN LISTS ARGN)
    file(GLOB_RECURSE files CONFIGURE_DEPENDS ${room}/*.cpp)
    get_filename_component(name ${room} NAME)
    set_source_files_properties(${files} PROPERTIES UNITY_GROUP ${name})
    list(APPEND all ${files})
  endforeach()
  set(${variable} ${all} PARENT_SCOPE)
endfunction()

room_sources(library_sources src/core src/linalg src/parallel src/instants src/algebra src/method src/io)
# The largest rooms are split, so that no core waits for it and a change compiles little again.
room_sources(split_sources src/io/meshes src/io/text src/io/tables src/io/dataset src/io/lists
             src/io/readings src/io/results src/io/export src/io/descriptions src/method/estimators)
add_library(tqdeim SHARED ${library_sources})
add_library(tqdeim::tqdeim ALIAS tqdeim)
# Raised once in a release whose public types change their layout, so that a program which is not
# rebuilt keeps the library that it was linked to.
set_target_properties(tqdeim PROPERTIES SOVERSION 3)
target_compile_features(tqdeim PUBLIC cxx_std_20)
target_include_directories(tqdeim PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_definitions(tqdeim
  PUBLIC OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX
  PRIVATE TQDEIM_WITH_BLAS TQDEIM_OPENMPI_LIBRARY="${openmpi_library}" TQDEIM_OPENMPI_SETTINGS="${openmpi_settings}"
          TQDEIM_OPENMPI_HAS_SLURM_PMI=$<BOOL:${openmpi_slurm_pmi}>)
target_link_libraries(tqdeim
  PUBLIC MPI::MPI_CXX
  PRIVATE tqdeim_internal deps::fftw deps::scalapack deps::lapacke LAPACK::LAPACK HDF5::HDF5
          ${HDF5_HL_LIBRARIES} deps::zip deps::pugixml deps::lz4 deps::lzma ZLIB::ZLIB
          Threads::Threads ${CMAKE_DL_LIBS} $<TARGET_NAME_IF_EXISTS:deps::lzf>
          $<TARGET_NAME_IF_EXISTS:date::date-tz>)

include(cmake/Twin.cmake)

# The rooms that only the command needs.
room_sources(application_sources src/problems src/study)
list(FILTER application_sources EXCLUDE REGEX "src/problems/petsc/")
add_library(tqdeim_application STATIC ${application_sources})
target_link_libraries(tqdeim_application
  PUBLIC tqdeim tqdeim_common PRIVATE tqdeim_internal tomlplusplus::tomlplusplus ${CMAKE_DL_LIBS})
target_compile_definitions(tqdeim_application
  PUBLIC TQDEIM_PETSC_VERSION="${PETSC_VERSION}" PRIVATE TQDEIM_PETSC_MODULE="libtqdeim_petsc.so")
if(TQDEIM_WITH_PETSC)
  add_library(tqdeim_petsc MODULE src/problems/petsc/solver.cpp)
  target_link_libraries(tqdeim_petsc PRIVATE tqdeim tqdeim_internal PkgConfig::PETSC)
  set_target_properties(tqdeim_petsc PROPERTIES BUILD_WITH_INSTALL_RPATH ON)
endif()

room_sources(driver_sources drivers)
list(FILTER driver_sources EXCLUDE REGEX "drivers/python/")
add_executable(tqdeim_command ${driver_sources})
set_target_properties(tqdeim_command PROPERTIES OUTPUT_NAME tqdeim)
target_link_libraries(tqdeim_command PRIVATE tqdeim_application CLI11::CLI11)
if(TQDEIM_WITH_PETSC)
  add_dependencies(tqdeim_command tqdeim_petsc)
endif()

set_target_properties(tqdeim tqdeim_application tqdeim_command
                      PROPERTIES UNITY_BUILD ${TQDEIM_UNITY} UNITY_BUILD_MODE GROUP)
# Otherwise CMake ends their run path in an empty entry, which stands for the current folder.
set_target_properties(tqdeim tqdeim_command PROPERTIES BUILD_WITH_INSTALL_RPATH ON)
set_property(TARGET tqdeim_command PROPERTY INSTALL_RPATH $ORIGIN ${CMAKE_INSTALL_RPATH})
# No time is spent in the command's own code, except in the PDE solvers.
target_compile_options(tqdeim_command PRIVATE $<$<CONFIG:Release>:-O1>)
target_compile_options(tqdeim_application PRIVATE $<$<CONFIG:Release>:-O2>)

if(TQDEIM_WITH_PYTHON)
  add_subdirectory(drivers/python)
endif()

add_executable(probe EXCLUDE_FROM_ALL bench/probe.cpp)
target_link_libraries(probe PRIVATE tqdeim tqdeim_internal)

include(cmake/Install.cmake)
include(cmake/Reference.cmake)
if(TQDEIM_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
