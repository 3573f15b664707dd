# Each example checks its own result and runs as a test.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  get_filename_component(name ${source} NAME_WE)
  add_executable(example_${name} ${source})
  target_compile_options(example_${name} PRIVATE ${LAMINA_WARNINGS})
  target_link_libraries(example_${name} PRIVATE lamina::lamina)
  add_test(NAME example.${name} COMMAND example_${name})
endforeach()
