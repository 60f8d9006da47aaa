cmake_minimum_required(VERSION 3.21)
project(guests C)

add_library(list STATIC list.c)
add_executable(guests main.c)
target_link_libraries(guests list)
