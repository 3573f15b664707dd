# Finds Kokkos 3.4 or later, and offers it as the target lamina_kokkos_core.
set(LAMINA_KOKKOS AUTO CACHE STRING "Build the Kokkos back end: AUTO, ON or OFF")
set(LAMINA_HAVE_KOKKOS OFF)
if(LAMINA_KOKKOS AND LAMINA_DEVICES)
  # No version is asked for: a Kokkos refuses requests for another major version, and Trilinos gives its own.
  if(NOT TARGET Kokkos::kokkos)
    find_package(Kokkos QUIET)
  endif()
  if(TARGET Kokkos::kokkos OR TARGET trilinos_kokkoscore)
    add_library(lamina_kokkos_core INTERFACE IMPORTED)
    # Debian's Trilinos also defines Kokkos::kokkos, but with a folder that lacks the headers.
    if(TARGET trilinos_kokkoscore)
      target_include_directories(lamina_kokkos_core SYSTEM INTERFACE ${Kokkos_INCLUDE_DIRS})
      target_link_libraries(lamina_kokkos_core INTERFACE trilinos_kokkoscore)
    else()
      target_link_libraries(lamina_kokkos_core INTERFACE Kokkos::kokkos)
    endif()
    set(LAMINA_HAVE_KOKKOS ON)
  elseif(NOT LAMINA_KOKKOS STREQUAL AUTO)
    message(FATAL_ERROR "LAMINA_KOKKOS is on, but no Kokkos was found; set Kokkos_ROOT")
  endif()
endif()
message(STATUS "Kokkos back end: ${LAMINA_HAVE_KOKKOS}")

# For a target whose sources include Kokkos's headers.
function(lamina_compile_with_kokkos target)
  target_link_libraries(${target} PRIVATE lamina_kokkos_core)
  if(Kokkos_ENABLE_CUDA)
    # Kokkos hands these sources to nvcc by a launcher of its own, which must see the compiler, not ccache.
    set_target_properties(${target} PROPERTIES CXX_COMPILER_LAUNCHER "")
  endif()
endfunction()
