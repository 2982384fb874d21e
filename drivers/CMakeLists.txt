file(GLOB sources CONFIGURE_DEPENDS ellix/*.cpp)
add_executable(ellix_program ${sources})
set_target_properties(ellix_program PROPERTIES OUTPUT_NAME ellix)
target_link_libraries(ellix_program PRIVATE ellix::ellix CLI11::CLI11 fmt::fmt)
ellix_warnings(ellix_program)
# The program spends its time in the library, and optimising CLI11 would triple the time to build it.
target_compile_options(ellix_program PRIVATE -O0)

if(ELLIX_BUILD_TESTS AND EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/bench/CMakeLists.txt)
  add_subdirectory(bench)
endif()
