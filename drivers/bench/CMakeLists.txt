# The peers of `make bench`. They are built only for it, but their code is always there to be linted.
find_path(HYPRE_INCLUDE_DIR HYPRE_struct_ls.h PATH_SUFFIXES hypre)
find_library(HYPRE_LIBRARY HYPRE)
if(NOT HYPRE_INCLUDE_DIR OR NOT HYPRE_LIBRARY)
  return()
endif()

add_executable(bench_hypre EXCLUDE_FROM_ALL hypre.cpp)
target_include_directories(bench_hypre SYSTEM PRIVATE ${HYPRE_INCLUDE_DIR})
target_link_libraries(bench_hypre PRIVATE ${HYPRE_LIBRARY} ellix::petsc fmt::fmt)

add_executable(bench_repeat EXCLUDE_FROM_ALL repeat.cpp)
target_link_libraries(bench_repeat PRIVATE ellix::ellix fmt::fmt)

add_executable(bench_snes EXCLUDE_FROM_ALL snes.cpp)
target_link_libraries(bench_snes PRIVATE PkgConfig::PETSC MPI::MPI_CXX)

ellix_warnings(bench_snes)
ellix_warnings(bench_hypre)
ellix_warnings(bench_repeat)
add_custom_target(ellix_benchmarks DEPENDS bench_hypre bench_snes bench_repeat)
