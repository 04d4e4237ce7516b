# What `tqdeim export` writes: the sources of live readings, and their binary for an FMU. The library
# carries both, so that no installation can lose them and an FMU needs no compiler.
file(GLOB twin_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/src src/instants/* src/twin/*.*)
list(APPEND twin_sources core/lists.hpp core/matrix.hpp core/sizes.hpp linalg/matern.cpp
     linalg/matern.hpp linalg/plain.cpp linalg/plain.hpp linalg/vectors.hpp)
file(GLOB twin_headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/include
     include/tqdeim/instants/* include/tqdeim/core/types.hpp)
file(GLOB twin_files CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/src/twin/files src/twin/files/*)

set(twin_folder ${PROJECT_BINARY_DIR}/twin)
set(includes ${twin_sources})
list(FILTER includes INCLUDE REGEX "\\.cpp$")
list(REMOVE_ITEM includes twin/fmu.cpp)
list(TRANSFORM includes REPLACE "(.+)" "#include \"\\1\"\n")
string(JOIN "" includes ${includes})
file(CONFIGURE OUTPUT ${twin_folder}/library.cpp CONTENT "// All of libtwin.so, as one unit.\n${includes}")

add_library(tqdeim_fmu MODULE ${twin_folder}/library.cpp src/twin/fmu.cpp)
target_include_directories(tqdeim_fmu PRIVATE src include)
set_target_properties(tqdeim_fmu PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${twin_folder}
                      CXX_VISIBILITY_PRESET hidden SKIP_BUILD_RPATH ON)
# It runs in the simulators of others, which bring no sanitizer, and may bring an older C++ library.
target_compile_options(tqdeim_fmu PRIVATE -fno-sanitize=all -ffunction-sections)
target_link_options(tqdeim_fmu PRIVATE -fno-sanitize=all -s LINKER:--gc-sections,--exclude-libs,ALL)
include(CheckLinkerFlag)
check_linker_flag(CXX "-static-libstdc++;-static-libgcc" TQDEIM_STATIC_RUNTIME)
if(TQDEIM_STATIC_RUNTIME)
  target_link_options(tqdeim_fmu PRIVATE -static-libstdc++ -static-libgcc)
endif()

function(carry name path)
  string(MAKE_C_IDENTIFIER "tqdeim_${name}" symbol)
  string(TOLOWER ${symbol} symbol)
  set(blobs "${blobs}CARRY(${symbol}, \"${path}\")\n" PARENT_SCOPE)
  set(entries "${entries}      {\"${name}\", {${symbol}, ${symbol}_end}},\n" PARENT_SCOPE)
  set(carried ${carried} ${path} PARENT_SCOPE)
endfunction()
foreach(name IN LISTS twin_sources)
  carry(source/${name} ${PROJECT_SOURCE_DIR}/src/${name})
endforeach()
foreach(name IN LISTS twin_headers)
  carry(source/${name} ${PROJECT_SOURCE_DIR}/include/${name})
endforeach()
foreach(name IN LISTS twin_files)
  carry(${name} ${PROJECT_SOURCE_DIR}/src/twin/files/${name})
endforeach()
carry(source/library.cpp ${twin_folder}/library.cpp)
carry(tqdeim_twin.h ${PROJECT_SOURCE_DIR}/src/twin/tqdeim_twin.h)
carry(LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
carry(tqdeim.so ${twin_folder}/libtqdeim_fmu${CMAKE_SHARED_MODULE_SUFFIX})
configure_file(cmake/carried_files.cpp.in ${twin_folder}/carried_files.cpp @ONLY)

set_source_files_properties(${twin_folder}/carried_files.cpp PROPERTIES OBJECT_DEPENDS "${carried}")
add_library(tqdeim_carried OBJECT ${twin_folder}/carried_files.cpp)
target_include_directories(tqdeim_carried PRIVATE src)
# Link-time optimisation would part the assembler's symbols from their users.
target_compile_options(tqdeim_carried PRIVATE -fno-lto)
add_dependencies(tqdeim_carried tqdeim_fmu)
target_sources(tqdeim PRIVATE $<TARGET_OBJECTS:tqdeim_carried>)
