# The module is built where its Python has headers and pybind11 is found. The folder `python` of the
# build can then go on PYTHONPATH; pip installs it through build_backend.py.
set(needed QUIET)
if(NOT TQDEIM_WITH_PYTHON STREQUAL AUTO)
  set(needed REQUIRED)
endif()
if(EXISTS "${TQDEIM_PYTHON}" AND NOT DEFINED Python_EXECUTABLE)
  set(Python_EXECUTABLE ${TQDEIM_PYTHON})
endif()
find_package(Python 3.10 ${needed} COMPONENTS Interpreter Development.Module)
if(Python_FOUND)
  execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
                  OUTPUT_VARIABLE from_pip OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  find_package(pybind11 2.10 CONFIG ${needed} HINTS ${from_pip})
endif()
if(NOT pybind11_FOUND)
  message(WARNING "pybind11 or the headers of Python 3.10 or later are missing, so there is no "
                  "Python module; -DTQDEIM_WITH_PYTHON=OFF says that none is wanted")
  return()
endif()

set(package ${PROJECT_BINARY_DIR}/python/tqdeim)
file(GLOB binding_sources CONFIGURE_DEPENDS binding/*.cpp)
Python_add_library(tqdeim_python MODULE WITH_SOABI ${binding_sources})
target_link_libraries(tqdeim_python PRIVATE tqdeim tqdeim_common pybind11::headers)
target_compile_options(tqdeim_python PRIVATE $<$<CONFIG:Release>:-O1>)
set_target_properties(tqdeim_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} CXX_VISIBILITY_PRESET hidden
  UNITY_BUILD ${TQDEIM_UNITY} BUILD_WITH_INSTALL_RPATH ON
  INSTALL_RPATH "$ORIGIN/${CMAKE_INSTALL_LIBDIR};$ORIGIN/../..")

file(GLOB scripts CONFIGURE_DEPENDS tqdeim/*.py tqdeim/*.pyi tqdeim/py.typed)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME)
  configure_file(${script} ${package}/${name} COPYONLY)
endforeach()

# In a wheel, the package's folder is the prefix of the command and the library.
install(TARGETS tqdeim_python LIBRARY DESTINATION . COMPONENT python EXCLUDE_FROM_ALL)
install(FILES ${scripts} DESTINATION . COMPONENT python EXCLUDE_FROM_ALL)
