lamina_module(kernels . PRIVATE OpenMP::OpenMP_CXX LAPACK::LAPACK ${CMAKE_DL_LIBS})
file(GLOB cpu_sources CONFIGURE_DEPENDS cpu/*.cpp)
target_sources(lamina_kernels PRIVATE ${cpu_sources})

# A file named *_baseline, *_avx2 or *_avx512 is compiled for that instruction set alone; cpu/vectors.hpp
# picks among them at run time.
foreach(source IN LISTS cpu_sources)
  if(source MATCHES "_(baseline|avx2|avx512)\\.cpp$")
    set(flags -ffp-contract=fast)
    if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
      if(source MATCHES "_avx2\\.cpp$")
        list(APPEND flags -mavx2 -mfma -mno-avx256-split-unaligned-load)
      elseif(source MATCHES "_avx512\\.cpp$")
        list(APPEND flags -mavx512f -mavx512dq -mfma)
      endif()
    endif()
    set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS "${flags}" SKIP_UNITY_BUILD_INCLUSION ON)
  endif()
endforeach()
