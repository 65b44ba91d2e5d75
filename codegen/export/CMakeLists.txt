cmake_minimum_required(VERSION 3.16)
project(kfx_controller LANGUAGES C)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(KFX_BUILD_TEST "Build the test that replays a recorded run" ${top_level})
if(top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug or Release" FORCE)
endif()

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
  add_compile_options(-Wall -Wextra -pedantic -ffp-contract=fast -fno-math-errno)
  # Inside a project that sets no build type, it would not be optimised at all.
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND NOT CMAKE_C_FLAGS MATCHES "(^| )-O")
    add_compile_options(-O2)
  endif()
endif()

include(cmake/daqp.cmake)

add_library(kfx_controller STATIC
  src/controller.c
  @SOURCES@)
target_include_directories(kfx_controller PUBLIC include)
target_include_directories(kfx_controller SYSTEM PRIVATE "${daqp_headers}")
target_link_libraries(kfx_controller PRIVATE "${daqp_library}" m)

if(KFX_BUILD_TEST)
  enable_testing()
  add_executable(kfx_replay test/replay.c)
  target_link_libraries(kfx_replay PRIVATE kfx_controller m)
  add_test(NAME kfx_replay COMMAND kfx_replay "${PROJECT_SOURCE_DIR}/test/recording.txt")
endif()
