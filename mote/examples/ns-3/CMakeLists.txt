# It needs an installed ns-3, such as Debian's libns3-dev with libgsl-dev.
cmake_minimum_required(VERSION 3.16)
project(follow LANGUAGES C CXX)

find_package(PkgConfig REQUIRED)
pkg_check_modules(NS3 REQUIRED IMPORTED_TARGET ns3-core ns3-network ns3-mobility ns3-lr-wpan)
add_subdirectory(../.. mote)

add_executable(follow follow.cc)
target_compile_features(follow PRIVATE cxx_std_17)
target_compile_options(follow PRIVATE -Wall -Wextra -pedantic)
target_link_libraries(follow PRIVATE wsn_mote PkgConfig::NS3)
