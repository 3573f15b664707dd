add_executable(test_release_command command_test.cpp)
target_link_libraries(test_release_command PRIVATE GDAL::GDAL ZLIB::ZLIB nlohmann_json::nlohmann_json)
target_include_directories(test_release_command PRIVATE ${PROJECT_SOURCE_DIR})
add_dependencies(test_release_command lamina_command)

# Only the targets that the release's manual names.
add_executable(test_release_library core_test.cpp files_test.cpp)
target_link_libraries(test_release_library PRIVATE
  lamina::lamina lamina::io lamina::studies $<TARGET_NAME_IF_EXISTS:lamina::parallel>)

set(discovery TEST_PREFIX release. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)
foreach(target test_release_command test_release_library)
  target_compile_features(${target} PRIVATE cxx_std_20)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O0>)
  target_link_libraries(${target} PRIVATE lamina_test_support GTest::gmock_main)
endforeach()
gtest_discover_tests(test_release_command ${discovery} PROPERTIES TIMEOUT 600)
# Open MPI leaks from plug-ins that are gone by the time a sanitiser looks.
gtest_discover_tests(test_release_library ${discovery} PROPERTIES TIMEOUT 600 ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)
