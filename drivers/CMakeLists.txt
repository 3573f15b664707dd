file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX /runtime/launch.cpp$)
# All that does not depend on which MPI is used.
add_library(lamina_drivers OBJECT ${sources})
# Nothing hot runs here, and the option parser is slow to optimise.
target_compile_options(lamina_drivers PUBLIC ${LAMINA_WARNINGS} $<$<CONFIG:Release>:-O1>)
target_link_libraries(lamina_drivers PUBLIC
  lamina::lamina lamina_report lamina_selftest CLI11::CLI11 nlohmann_json::nlohmann_json fmt::fmt)

add_executable(lamina_command runtime/launch.cpp)
set_target_properties(lamina_command PROPERTIES OUTPUT_NAME lamina)
target_link_libraries(lamina_command PRIVATE lamina_drivers $<TARGET_NAME_IF_EXISTS:lamina_parallel>)
