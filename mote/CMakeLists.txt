# Use it by add_subdirectory(mote) and target_link_libraries(yours PRIVATE wsn_mote).
cmake_minimum_required(VERSION 3.16)
project(wsn_mote LANGUAGES C)

add_library(wsn_mote
  src/answers.c src/guess.c src/readings.c src/region.c src/rows.c src/telling.c src/wire.c)
target_include_directories(wsn_mote PUBLIC include)
target_compile_features(wsn_mote PUBLIC c_std_99)
if(NOT MSVC)
  target_link_libraries(wsn_mote PUBLIC m)
endif()

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
  add_executable(demo examples/cortex-m4/demo.c examples/cortex-m4/board_host.c)
  target_link_libraries(demo PRIVATE wsn_mote)
endif()
