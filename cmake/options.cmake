option(LAMINA_BUILD_COMMAND "Build the lamina command and the file layer (needs GDAL)" ON)
option(LAMINA_BUILD_TESTS "Build the tests and the examples" ${PROJECT_IS_TOP_LEVEL})
option(LAMINA_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(LAMINA_WITH_MPI "Share work among MPI ranks, if MPI is found" ON)
option(LAMINA_DEVICES "Build the CUDA and Kokkos back ends, as LAMINA_CUDA and LAMINA_KOKKOS say" ON)
option(LAMINA_WERROR "Treat compiler warnings in the source as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  find_program(LAMINA_CCACHE ccache)
  if(LAMINA_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER "${LAMINA_CCACHE}")
  endif()
endif()

# Designated initialisers that leave fields at their defaults are how options are passed.
set(LAMINA_WARNINGS -Wall -Wextra -Wconversion -Wshadow -Wno-missing-field-initializers)
if(CMAKE_CXX_COMPILER_ID MATCHES Clang)
  list(APPEND LAMINA_WARNINGS -Wno-sign-conversion)  # as in GCC: indices are signed throughout
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12\\.")
  list(APPEND LAMINA_WARNINGS -Wno-restrict)  # GCC 12 sees overlaps in std::string's own code
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL IntelLLVM)
  add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-fp-model=precise>)  # its default reorders sums and drops NaN
endif()
if(LAMINA_WERROR)
  list(APPEND LAMINA_WARNINGS -Werror)
endif()
