# lamina_module(NAME DIRECTORY [PUBLIC libraries...] [PRIVATE libraries...])
# The static library lamina_NAME, from every source file in DIRECTORY and below.
function(lamina_module name directory)
  cmake_parse_arguments(PARSE_ARGV 2 link "" "" "PUBLIC;PRIVATE")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${directory}/*.cpp")
  add_library(lamina_${name} STATIC ${sources})
  add_library(lamina::${name} ALIAS lamina_${name})
  target_include_directories(lamina_${name} PUBLIC
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/src>" "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>")
  target_compile_features(lamina_${name} PUBLIC cxx_std_20)
  target_compile_options(lamina_${name} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${LAMINA_WARNINGS};-fno-math-errno>")
  target_link_libraries(lamina_${name} PUBLIC ${link_PUBLIC} PRIVATE fmt::fmt ${link_PRIVATE})
endfunction()
