# Runs an exported controller on Digit's low-level API. docs/deploy.md has the commands.
cmake_minimum_required(VERSION 3.18)
project(digit_llapi LANGUAGES C)

set(CONTROLLER "" CACHE PATH "The folder that `kfspec export walk.yaml` wrote")
set(LLAPI "${PROJECT_SOURCE_DIR}/stand_in" CACHE PATH "The folder of lowlevelapi.h and lowlevelapi.c")
set(LLAPI_LIBRARIES "" CACHE STRING "What Agility's lowlevelapi.c links to")
if(NOT EXISTS "${CONTROLLER}/include/walk_controller.h")
  message(FATAL_ERROR "Run `kfspec export walk.yaml -o DIR`, and give -DCONTROLLER=DIR")
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
add_subdirectory("${CONTROLLER}" controller)

add_executable(digit main.c adapter.c "${LLAPI}/lowlevelapi.c")
target_include_directories(digit PRIVATE "${LLAPI}")
target_link_libraries(digit PRIVATE walk_controller ${LLAPI_LIBRARIES})
