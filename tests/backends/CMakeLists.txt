# One suite for every back end; see suite.hpp.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(test_backends ${sources})
target_compile_options(test_backends PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(test_backends PRIVATE lamina_test_support lamina_selftest Eigen3::Eigen GTest::gmock_main)
if(TARGET lamina_cuda_stand_in)
  target_link_libraries(test_backends PRIVATE lamina_cuda_stand_in)
  set_source_files_properties(suite.cpp PROPERTIES COMPILE_DEFINITIONS LAMINA_HAVE_STAND_IN)
endif()
gtest_discover_tests(test_backends TEST_PREFIX backends. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                     NO_PRETTY_VALUES PROPERTIES TIMEOUT 600)
