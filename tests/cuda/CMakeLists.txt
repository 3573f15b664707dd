add_library(lamina_cuda_stand_in STATIC stand_in_device.cpp stand_in_launch.cpp stand_in_libraries.cpp
                                        stand_in_runtime.cpp stand_in_sparse.cpp)
target_compile_options(lamina_cuda_stand_in PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(lamina_cuda_stand_in PUBLIC lamina_core PRIVATE fmt::fmt CUDA::toolkit)

add_executable(test_cuda faults_test.cpp iteration_test.cpp results_test.cpp)
target_compile_options(test_cuda PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(test_cuda PRIVATE lamina_cuda_stand_in lamina_selftest lamina_test_support CUDA::toolkit
                                        GTest::gmock_main)
gtest_discover_tests(test_cuda TEST_PREFIX cuda. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                     PROPERTIES TIMEOUT 600)
