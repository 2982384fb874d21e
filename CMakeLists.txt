cmake_minimum_required(VERSION 3.22)
project(ellix VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Fast solvers for linear elliptic boundary value problems in 1D and 2D")

option(ELLIX_BUILD_TESTS "Build the tests and the examples" ${PROJECT_IS_TOP_LEVEL})
option(ELLIX_WERROR "Treat warnings as errors" ${PROJECT_IS_TOP_LEVEL})

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

include(cmake/dependencies.cmake)
include(cmake/layers.cmake)

add_subdirectory(lib)
add_subdirectory(drivers)
if(ELLIX_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
