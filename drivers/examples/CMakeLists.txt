# This folder also builds on its own, against an installed ellix.
if(NOT TARGET ellix::ellix)
  cmake_minimum_required(VERSION 3.22)
  project(ellix_examples LANGUAGES CXX)
  find_package(ellix REQUIRED)
endif()

foreach(name five_point bcd6 graded_fve heat_steps)
  add_executable(example_${name} ${name}.cpp)
  target_link_libraries(example_${name} PRIVATE ellix::ellix)
  if(COMMAND ellix_warnings)
    ellix_warnings(example_${name})
  endif()
endforeach()
