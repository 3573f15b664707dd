cmake_minimum_required(VERSION 3.25)
project(lamina VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Cross-validated splines for noisy, indirect measurements")

include(cmake/options.cmake)
include(cmake/dependencies.cmake)
include(cmake/module.cmake)

add_subdirectory(kernels)
add_subdirectory(src/lamina)
if(LAMINA_BUILD_COMMAND)
  add_subdirectory(drivers)
endif()
if(LAMINA_BUILD_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
