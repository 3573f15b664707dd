# Kokkos runs once in a process, so each way to start it is a program with one test.
foreach(program application_starts_kokkos lamina_starts_kokkos)
  add_executable(test_${program} ${program}.cpp)
  lamina_compile_with_kokkos(test_${program})
  target_compile_options(test_${program} PRIVATE $<$<CONFIG:Release>:-O1>)
  target_link_libraries(test_${program} PRIVATE lamina_test_support lamina_surface GTest::gmock_main)
  add_test(NAME kokkos.${program} COMMAND test_${program})
  set_tests_properties(kokkos.${program} PROPERTIES TIMEOUT 600)
endforeach()
