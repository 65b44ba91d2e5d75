cmake_minimum_required(VERSION 3.16)
project(program LANGUAGES C)

add_subdirectory("${CONTROLLER}" controller)
add_executable(program program.c)
target_link_libraries(program PRIVATE arm_controller m)
