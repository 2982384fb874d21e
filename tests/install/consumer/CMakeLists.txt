# A project outside ellix. It takes ellix from ELLIX_GIT_URL if that is set, and else from an installed tree.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(ELLIX_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(ellix GIT_REPOSITORY ${ELLIX_GIT_URL} GIT_TAG ${ELLIX_GIT_TAG})
  FetchContent_MakeAvailable(ellix)
else()
  find_package(ellix 0.1 REQUIRED)
endif()

add_executable(main_job main_job.cpp)
target_link_libraries(main_job PRIVATE ellix::ellix)

add_executable(with_petsc with_petsc.cpp)
target_link_libraries(with_petsc PRIVATE ellix::petsc)
