# This one checks its own result.
add_executable(example_map_regions map_regions.cpp)
target_compile_options(example_map_regions PRIVATE ${LAMINA_WARNINGS})
target_link_libraries(example_map_regions PRIVATE lamina::lamina)
add_test(NAME example.map_regions COMMAND example_map_regions)

# tests/package_test.sh runs this one, against an installed lamina.
if(TARGET lamina::workflows)
  add_executable(example_map_file map_file.cpp)
  target_compile_options(example_map_file PRIVATE ${LAMINA_WARNINGS})
  target_link_libraries(example_map_file PRIVATE lamina::io)
endif()
