# A project of a user of lamina. It takes an installed lamina, or fetches the one at LAMINA_URL.
cmake_minimum_required(VERSION 3.25)
project(lamina_user LANGUAGES C CXX)

if(LAMINA_URL)
  include(FetchContent)
  set(LAMINA_BUILD_COMMAND OFF CACHE BOOL "")
  FetchContent_Declare(lamina GIT_REPOSITORY "${LAMINA_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(lamina)
else()
  find_package(lamina 0.1 REQUIRED OPTIONAL_COMPONENTS ${COMPONENTS})
endif()

add_executable(map_regions map_regions.cpp)
target_link_libraries(map_regions PRIVATE lamina::lamina)

if(lamina_workflows_FOUND)
  add_executable(map_file map_file.cpp)
  target_link_libraries(map_file PRIVATE lamina::io)
endif()
