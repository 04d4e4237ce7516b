# MPI is the only dependency that shows in the public headers.
include(CMakeFindDependencyMacro)
find_dependency(MPI COMPONENTS CXX)
include("${CMAKE_CURRENT_LIST_DIR}/tqdeimTargets.cmake")
