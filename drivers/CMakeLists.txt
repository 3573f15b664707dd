file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(lamina_command ${sources})
set_target_properties(lamina_command PROPERTIES OUTPUT_NAME lamina)
# Nothing hot runs here, and the option parser is slow to optimise.
target_compile_options(lamina_command PRIVATE ${LAMINA_WARNINGS} $<$<CONFIG:Release>:-O1>)
target_link_libraries(lamina_command PRIVATE
  lamina::lamina lamina_report lamina_selftest CLI11::CLI11 nlohmann_json::nlohmann_json fmt::fmt)
target_link_libraries(lamina_command PRIVATE $<TARGET_NAME_IF_EXISTS:lamina_parallel>)
