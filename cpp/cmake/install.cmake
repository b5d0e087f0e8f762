# The headers, the library and the CMake package. In a wheel they go inside the Python package.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
if(is_wheel)
  set(CMAKE_INSTALL_INCLUDEDIR plaice/include)
  set(CMAKE_INSTALL_LIBDIR plaice/lib)
  set(CMAKE_INSTALL_BINDIR plaice/lib)
endif()
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/plaice)

install(TARGETS plaice EXPORT plaice INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/plaice DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT plaice NAMESPACE plaice:: FILE plaiceTargets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(plaiceConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/plaiceConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/plaiceConfigVersion.cmake
        DESTINATION ${package_folder})
