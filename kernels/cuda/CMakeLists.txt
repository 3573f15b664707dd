# The runtime is linked statically, and the other libraries are opened when a device is used, so the program
# starts on nodes that have none of them.
add_library(lamina_cuda_launch OBJECT launch.cu)
target_include_directories(lamina_cuda_launch PRIVATE "${PROJECT_SOURCE_DIR}/src" "${PROJECT_SOURCE_DIR}")
set_property(TARGET lamina_cuda_launch PROPERTY CUDA_STANDARD 20)
target_compile_options(lamina_cuda_launch PRIVATE -Xptxas=--warn-on-spills -Wno-deprecated-gpu-targets
                       $<$<BOOL:${LAMINA_WERROR}>:--Werror=all-warnings>)

target_sources(lamina_kernels PRIVATE cuda_algebra.cpp cuda_backend.cpp cuda_sparse.cpp real_cuda.cpp
                                      $<TARGET_OBJECTS:lamina_cuda_launch>)
target_link_libraries(lamina_kernels PRIVATE CUDA::cudart_static)
target_compile_definitions(lamina_kernels PRIVATE LAMINA_HAVE_CUDA LAMINA_CUDA_LIBRARY_DIR="${CUDAToolkit_LIBRARY_DIR}")
