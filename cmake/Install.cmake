include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/tqdeim)

install(TARGETS tqdeim EXPORT tqdeimTargets)
install(TARGETS tqdeim_command)
if(TQDEIM_WITH_PETSC)
  install(TARGETS tqdeim_petsc LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()
install(DIRECTORY include/tqdeim TYPE INCLUDE)
install(DIRECTORY configs DESTINATION ${CMAKE_INSTALL_DATADIR}/tqdeim)
install(EXPORT tqdeimTargets NAMESPACE tqdeim:: DESTINATION ${package_folder})

write_basic_package_version_file(tqdeimConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/tqdeimConfig.cmake ${PROJECT_BINARY_DIR}/tqdeimConfigVersion.cmake
        DESTINATION ${package_folder})
