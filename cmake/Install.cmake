include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/tqdeim)

# A wheel takes the component `runtime` alone.
install(TARGETS tqdeim EXPORT tqdeimTargets LIBRARY COMPONENT runtime NAMELINK_COMPONENT development)
install(TARGETS tqdeim_command COMPONENT runtime)
if(TQDEIM_WITH_PETSC)
  install(TARGETS tqdeim_petsc LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR} COMPONENT runtime)
endif()
install(DIRECTORY configs DESTINATION ${CMAKE_INSTALL_DATADIR}/tqdeim COMPONENT runtime)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME development)
# Problems and studies are part of the command, and not of the library.
install(DIRECTORY include/tqdeim TYPE INCLUDE PATTERN problems EXCLUDE PATTERN study EXCLUDE)
install(EXPORT tqdeimTargets NAMESPACE tqdeim:: DESTINATION ${package_folder})
write_basic_package_version_file(tqdeimConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/tqdeimConfig.cmake ${PROJECT_BINARY_DIR}/tqdeimConfigVersion.cmake
        DESTINATION ${package_folder})
install(FILES CITATION.cff LICENSE README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

# `cpack` in the build folder packs the command and the library.
set(CPACK_GENERATOR TGZ)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY
    "Places a few sensors in a field, and gets the whole field back from them")
set(CPACK_PACKAGE_DESCRIPTION "The command and the C++ library, which run on MPI.")
set(CPACK_PACKAGE_CONTACT "The tqdeim project")
set(CPACK_PACKAGE_VENDOR ${CPACK_PACKAGE_CONTACT})
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "mpi-default-bin, gnuplot-nox")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS mpi-default-dev)
include(CPack)
