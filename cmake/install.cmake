# The library as a CMake package, the command with its manual, and a Debian package of both.
include(CMakePackageConfigHelpers)

set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/lamina")
set(core_modules lamina kernels core quadrature thinplate smoothing constraints surface bspline stereology inverse parallel)
set(workflows_modules likelihood geo workflows io studies report)
foreach(component core workflows)
  set(export lamina-${component})
  foreach(module IN LISTS ${component}_modules)
    if(TARGET lamina_${module})
      set_target_properties(lamina_${module} PROPERTIES EXPORT_NAME ${module})
      install(TARGETS lamina_${module} EXPORT ${export}
              INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}" "${CMAKE_INSTALL_INCLUDEDIR}/lamina/internal")
    endif()
  endforeach()
  if(component STREQUAL core OR TARGET lamina_workflows)
    install(EXPORT ${export} NAMESPACE lamina:: DESTINATION "${package_folder}")
  endif()
endforeach()

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS cmake/public_headers.txt)
file(STRINGS cmake/public_headers.txt headers REGEX "^[a-z]")
foreach(header IN LISTS headers)
  cmake_path(GET header PARENT_PATH folder)
  string(REGEX MATCH "^lamina/([a-z]+)" in_lamina ${header})
  if(NOT in_lamina)
    install(FILES ${header} DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/lamina/internal/${folder}")
  elseif(TARGET lamina_${CMAKE_MATCH_1})
    install(FILES src/${header} DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/${folder}")
  endif()
endforeach()

configure_file(cmake/lamina-config.cmake.in lamina-config.cmake @ONLY)
write_basic_package_version_file(lamina-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/lamina-config.cmake" "${PROJECT_BINARY_DIR}/lamina-config-version.cmake"
              cmake/mkl_threads.cmake
        DESTINATION "${package_folder}")
install(FILES README.md LICENSE CITATION.cff TYPE DOC)
install(DIRECTORY docs examples jobs TYPE DOC USE_SOURCE_PERMISSIONS PATTERN CMakeLists.txt EXCLUDE)

if(TARGET lamina_command)
  set_target_properties(lamina_command PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS lamina_command)
  # The command writes these from its own options, so they cannot go stale.
  install(CODE "
    execute_process(COMMAND \"$<TARGET_FILE:lamina_command>\" --man
                    OUTPUT_FILE \"${PROJECT_BINARY_DIR}/lamina.1\" COMMAND_ERROR_IS_FATAL ANY)
    execute_process(COMMAND \"$<TARGET_FILE:lamina_command>\" --completion
                    OUTPUT_FILE \"${PROJECT_BINARY_DIR}/lamina.bash\" COMMAND_ERROR_IS_FATAL ANY)")
  install(FILES "${PROJECT_BINARY_DIR}/lamina.1" DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
  install(FILES "${PROJECT_BINARY_DIR}/lamina.bash" RENAME lamina
          DESTINATION "${CMAKE_INSTALL_DATADIR}/bash-completion/completions")
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The lamina contributors")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# This build shares its threads with lamina's own.
set(CPACK_DEBIAN_PACKAGE_DEPENDS libopenblas0-openmp)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "openmpi-bin, libeigen3-dev, libfmt-dev, libboost-dev, libsuitesparse-dev")
include(CPack)
