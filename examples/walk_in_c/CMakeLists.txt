# Walks Digit in MuJoCo with an exported controller. docs/export.md has the commands.
cmake_minimum_required(VERSION 3.18)
project(walk_in_c LANGUAGES C)

set(CONTROLLER "" CACHE PATH "The folder that `kfspec export digit/walk` wrote")
if(NOT EXISTS "${CONTROLLER}/include/walk_controller.h")
  message(FATAL_ERROR "Run `kfspec export digit/walk -o DIR`, and give -DCONTROLLER=DIR")
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
add_subdirectory("${CONTROLLER}" controller)

# MuJoCo's Python package holds its C library and headers.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND "${Python3_EXECUTABLE}" -c "import mujoco; print(mujoco.__path__[0], end='')"
  OUTPUT_VARIABLE mujoco)
file(GLOB mujoco_library "${mujoco}/libmujoco.*")
if(NOT mujoco_library)
  message(FATAL_ERROR "${Python3_EXECUTABLE} has no MuJoCo; set Python3_EXECUTABLE to one that has")
endif()

add_executable(walk walk.c)
target_include_directories(walk SYSTEM PRIVATE "${mujoco}/include")
target_link_libraries(walk PRIVATE walk_controller "${mujoco_library}")
