# Without a Fortran compiler, CMake picks the layer of MKL that needs Intel's OpenMP. Beside GCC's own, that would
# make two runtimes, and lamina's count of threads would reach only one.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND LAPACK_LIBRARIES MATCHES mkl_intel_thread)
  foreach(target BLAS::BLAS LAPACK::LAPACK)
    if(TARGET ${target})
      get_target_property(libraries ${target} INTERFACE_LINK_LIBRARIES)
      list(TRANSFORM libraries REPLACE mkl_intel_thread mkl_gnu_thread)
      list(TRANSFORM libraries REPLACE ".*iomp5.*" OpenMP::OpenMP_CXX)
      set_target_properties(${target} PROPERTIES INTERFACE_LINK_LIBRARIES "${libraries}")
    endif()
  endforeach()
endif()
