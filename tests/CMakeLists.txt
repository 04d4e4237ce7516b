find_package(Boost CONFIG COMPONENTS unit_test_framework)
if(NOT Boost_FOUND)
  message(STATUS "Boost.Test is missing, so there is no target `tests`")
  return()
endif()

file(GLOB test_sources CONFIGURE_DEPENDS library/*.cpp)
set(serial_suites kernels gram learning chaos text dates planner)
if(TQDEIM_WITH_PETSC)
  list(APPEND serial_suites petsc)
else()
  list(FILTER test_sources EXCLUDE REGEX petsc_test)
endif()
add_executable(library_tests EXCLUDE_FROM_ALL ${test_sources})
target_link_libraries(library_tests PRIVATE tqdeim_application tqdeim_internal Boost::unit_test_framework
                                            $<TARGET_NAME_IF_EXISTS:PkgConfig::PETSC>)
target_compile_options(library_tests PRIVATE -O1)
set_target_properties(library_tests PROPERTIES UNITY_BUILD ${TQDEIM_UNITY} UNITY_BUILD_BATCH_SIZE 6)
set_source_files_properties(library/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_custom_target(tests DEPENDS library_tests tqdeim_command)
foreach(part file_system calculation)
  add_library(failing_${part} MODULE EXCLUDE_FROM_ALL faults/${part}.cpp)
  target_link_libraries(failing_${part} PRIVATE ${CMAKE_DL_LIBS})
  set_target_properties(failing_${part} PROPERTIES PREFIX "")
  add_dependencies(tests failing_${part})
endforeach()

foreach(suite IN LISTS serial_suites)
  add_test(NAME ${suite} COMMAND library_tests --run_test=${suite} --log_level=message)
endforeach()
# The tensors of these tests have 1 to 5 slices.
foreach(ranks 1 2 3 8)
  set(launcher)
  if(ranks GREATER 1)
    set(launcher ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks})
  endif()
  add_test(NAME ranks_${ranks}
           COMMAND ${launcher} $<TARGET_FILE:library_tests>
                   --run_test=parallel,algebra,interpolation,estimator,scale,model_files,tables,errors,real_data)
  add_test(NAME estimators_${ranks}
           COMMAND ${launcher} $<TARGET_FILE:library_tests> --run_test=coupled,window,network,forecasts,fold_bases,validation,trust,filling,extra_rows)
endforeach()

# These write their inputs with other libraries, which know nothing of our readers.
file(GLOB scripts CONFIGURE_DEPENDS commands/test_*.py)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME_WE)
  string(REPLACE test_ "" name ${name})
  add_test(NAME ${name} COMMAND ${TQDEIM_PYTHON} -B -m pytest -q ${script})
endforeach()

add_test(NAME plant COMMAND ${TQDEIM_PYTHON} -B -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR}/plant)

if(TARGET tqdeim_python)
  add_dependencies(tests tqdeim_python)
  foreach(name python packages)
    add_test(NAME ${name} COMMAND ${TQDEIM_PYTHON} -B -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR}/${name})
  endforeach()
endif()

add_test(NAME prefix_path
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/prefix_path.sh ${scalapack_LIBRARY_0}
                 -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER} -DTQDEIM_WITH_PETSC=OFF)

set(example_flags $<$<BOOL:${TQDEIM_SANITIZE}>:-fsanitize=address,undefined>)
add_test(NAME installed_package
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/installed_package.sh ${PROJECT_BINARY_DIR}
                 -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER} -DCMAKE_CXX_FLAGS=${example_flags})

# Ranks share cores here, so they give way while they wait. OpenMPI and PETSc never free some of
# their memory, which rules out the leak check.
set(environment
    TQDEIM=$<TARGET_FILE:tqdeim_command> OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE=1
    MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=20 OPENBLAS_NUM_THREADS=1
    ASAN_OPTIONS=detect_leaks=0:verify_asan_link_order=0)
get_property(all_tests DIRECTORY PROPERTY TESTS)
set_tests_properties(${all_tests} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900)
if(TARGET tqdeim_python)
  set_property(TEST python APPEND PROPERTY ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
  set_tests_properties(packages PROPERTIES COST 100)
endif()
if(TARGET tqdeim_python AND TQDEIM_SANITIZE)
  # Python itself is built without them, and their runtime must come before all else.
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libasan.so
                  OUTPUT_VARIABLE runtime OUTPUT_STRIP_TRAILING_WHITESPACE)
  set_property(TEST python APPEND PROPERTY ENVIRONMENT LD_PRELOAD=${runtime}:libstdc++.so.6)
  set_tests_properties(packages PROPERTIES DISABLED ON)
endif()
# The longest start first, so that none runs alone at the end.
set_tests_properties(disk_errors misreads plant PROPERTIES COST 100)
# By default, an mpirun of OpenMPI that ends removes the session folder under one that starts.
list(FILTER all_tests INCLUDE REGEX "^(ranks|estimators)_[0-9]")
foreach(name IN LISTS all_tests)
  set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT
               OMPI_MCA_orte_top_session_dir=${CMAKE_CURRENT_BINARY_DIR}/session_${name})
endforeach()
# Eight ranks that wait for each other take ten times as long beside other tests.
set_tests_properties(ranks_8 estimators_8 PROPERTIES RUN_SERIAL ON COST 200)
