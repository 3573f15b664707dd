# A target of its own, so that the flags of a GPU's Kokkos reach these sources alone.
add_library(lamina_kokkos OBJECT kokkos_backend.cpp kokkos_runtime.cpp)
lamina_compile_with_kokkos(lamina_kokkos)
target_include_directories(lamina_kokkos PRIVATE "${PROJECT_SOURCE_DIR}/src" "${PROJECT_SOURCE_DIR}")
target_compile_options(lamina_kokkos PRIVATE ${LAMINA_WARNINGS} -fno-math-errno)
if(LAMINA_HAVE_CUDA AND Kokkos_ENABLE_CUDA)
  target_compile_definitions(lamina_kokkos PRIVATE LAMINA_HAVE_CUDA)
  target_link_libraries(lamina_kokkos PRIVATE CUDA::toolkit)
endif()

target_sources(lamina_kernels PRIVATE $<TARGET_OBJECTS:lamina_kokkos>)
target_link_libraries(lamina_kernels PRIVATE $<LINK_ONLY:lamina_kokkos_core>)
