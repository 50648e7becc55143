cmake_minimum_required(VERSION 3.22)
set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type")
project(tutorial CXX)

find_package(irls REQUIRED)
irls_add_plugin(scad scad.cpp)
irls_add_plugin(sliding-window sliding_window.cpp)

add_executable(in-memory in_memory.cpp)
target_link_libraries(in-memory PRIVATE irls::irls)
