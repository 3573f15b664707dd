find_package(GTest REQUIRED)
include(GoogleTest)

# What tests and benchmarks share: the headers in reference/ and support/, and where things are.
set(LAMINA_TEST_DATA "${PROJECT_SOURCE_DIR}/../shared/data" CACHE PATH
    "Folder of large real data sets; tests that need one skip where it is absent")
add_library(lamina_test_support INTERFACE)
target_link_libraries(lamina_test_support INTERFACE fmt::fmt)
target_compile_definitions(lamina_test_support INTERFACE
  LAMINA_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  LAMINA_TEST_DATA="${LAMINA_TEST_DATA}"
  LAMINA_COMMAND="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/lamina")

# lamina_test(DIRECTORY libraries...): the program test_DIRECTORY, from every source file there.
function(lamina_test directory)
  file(GLOB sources CONFIGURE_DEPENDS ${directory}/*.cpp)
  if(NOT sources)
    return()
  endif()
  add_executable(test_${directory} ${sources})
  target_compile_options(test_${directory} PRIVATE $<$<CONFIG:Release>:-O1>)
  target_link_libraries(test_${directory} PRIVATE lamina_test_support GTest::gmock_main ${ARGN})
  gtest_discover_tests(test_${directory} TEST_PREFIX ${directory}. DISCOVERY_MODE PRE_TEST
                       DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES PROPERTIES TIMEOUT 600)
endfunction()

add_test(NAME scripts.run COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run_script_test.sh)
add_test(NAME scripts.layers COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/layers_test.sh)
lamina_test(kernels lamina_core Eigen3::Eigen)
lamina_test(core lamina_core)
lamina_test(quadrature lamina_quadrature)
lamina_test(thinplate lamina_thinplate)
lamina_test(smoothing lamina_smoothing)
lamina_test(constraints lamina_constraints)
lamina_test(surface lamina_surface)
lamina_test(bspline lamina_bspline)
lamina_test(stereology lamina_stereology Boost::headers)
lamina_test(inverse lamina_inverse)

if(LAMINA_BUILD_COMMAND)
  lamina_test(io lamina_io GDAL::GDAL HDF5::HDF5 nlohmann_json::nlohmann_json)
  lamina_test(likelihood lamina_likelihood)
  lamina_test(workflows lamina_report)
  lamina_test(studies lamina_studies)
  lamina_test(report lamina_report GDAL::GDAL)
  lamina_test(cli lamina_io GDAL::GDAL nlohmann_json::nlohmann_json)
  if(TARGET test_cli)
    add_dependencies(test_cli lamina_command)
  endif()
  add_subdirectory(release)
  if(LAMINA_BUILD_BENCHMARKS AND EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/benchmarks/CMakeLists.txt)
    add_subdirectory(benchmarks)
  endif()
endif()

foreach(target test_cli lamina_benchmarks)
  if(TARGET ${target} AND TARGET lamina_parallel AND MPIEXEC_EXECUTABLE)
    target_compile_definitions(${target} PRIVATE LAMINA_MPIEXEC="${MPIEXEC_EXECUTABLE}")
  endif()
endforeach()

# lamina_mpi_tests(NAME COMMAND MPIEXEC NODES...): the tests of ranks on so many nodes, and the job scripts.
function(lamina_mpi_tests name command mpiexec)
  foreach(nodes IN LISTS ARGN)
    add_test(NAME ${name}.nodes_${nodes} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/ranks_test.sh $<TARGET_FILE:test_cli>
             $<TARGET_FILE:${command}> ${mpiexec} ${nodes})
    set_tests_properties(${name}.nodes_${nodes} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 900)
  endforeach()
  add_test(NAME ${name}.slurm COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/slurm_test.sh $<TARGET_FILE:${command}>)
  set_tests_properties(${name}.slurm PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600 RESOURCE_LOCK slurm)
endfunction()

if(TARGET lamina_command AND TARGET lamina_parallel AND MPIEXEC_EXECUTABLE)
  lamina_mpi_tests(mpi lamina_command ${MPIEXEC_EXECUTABLE} 2)
  # Debian keeps MPICH beside Open MPI. Only two files need compiling for a second command.
  find_package(PkgConfig QUIET)
  find_program(LAMINA_MPICH_EXEC mpiexec.mpich)
  if(PKG_CONFIG_FOUND AND LAMINA_MPICH_EXEC)
    pkg_check_modules(MPICH QUIET IMPORTED_TARGET mpich)
  endif()
  if(TARGET PkgConfig::MPICH)
    add_executable(lamina_mpich ../drivers/runtime/launch.cpp ../src/lamina/parallel/mpi_ranks.cpp)
    target_compile_definitions(lamina_mpich PRIVATE LAMINA_HAVE_MPI MPICH_SKIP_MPICXX)
    target_link_libraries(lamina_mpich PRIVATE PkgConfig::MPICH lamina_drivers)
    lamina_mpi_tests(mpich lamina_mpich ${LAMINA_MPICH_EXEC} 1)
  endif()
endif()

if(TARGET lamina_command)
  add_test(NAME scripts.manual COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/manual_test.sh $<TARGET_FILE:lamina_command>)
  # ./run fuzz links this. Here it only meets the compiler and the linter.
  add_library(lamina_table_fuzzer OBJECT fuzz/table_fuzzer.cpp)
  target_link_libraries(lamina_table_fuzzer PRIVATE lamina_io)
  list(TRANSFORM MPI_CXX_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_flags)
  string(JOIN " " compiler ${CMAKE_CXX_COMPILER} ${mpi_flags} -DOMPI_SKIP_MPICXX -DMPICH_SKIP_MPICXX)
  foreach(kind install deb headers)
    add_test(NAME package.${kind}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package_test.sh ${kind} ${PROJECT_BINARY_DIR} ${compiler})
    set_tests_properties(package.${kind} PROPERTIES SKIP_RETURN_CODE 77 RESOURCE_LOCK install_manifest)
  endforeach()
endif()

if(LAMINA_HAVE_CUDA)
  add_subdirectory(cuda)
endif()
if(LAMINA_HAVE_KOKKOS)
  add_subdirectory(kokkos)
endif()
add_subdirectory(backends)
