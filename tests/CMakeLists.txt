find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

# Tests reach inside the library: they see every layer's headers, and take the code from the shared library.
add_library(ellix_internals INTERFACE)
target_include_directories(ellix_internals INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}
                           $<TARGET_PROPERTY:ellix_api,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_libraries(ellix_internals INTERFACE ellix::ellix PkgConfig::PETSC HDF5::HDF5 fmt::fmt
                      nlohmann_json::nlohmann_json GTest::gmock GTest::gtest rapidcheck)
target_compile_definitions(ellix_internals INTERFACE ELLIX_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# Optimising the tests would cost more than running them.
target_compile_options(ellix_internals INTERFACE -O0 -fopenmp-simd)

add_library(ellix_test_main OBJECT support/main.cpp)
target_link_libraries(ellix_test_main PUBLIC ellix_internals)
ellix_warnings(ellix_test_main)
ellix_precompile(ellix_test_main <mpi.h> <gmock/gmock.h> <gtest/gtest.h>)

# Each test has a session folder of its own, since runs of Open MPI that share one can fail to start.
function(ellix_test_environment test)
  set(sessions ${CMAKE_CURRENT_BINARY_DIR}/sessions/${test})
  file(MAKE_DIRECTORY ${sessions})
  set_property(TEST ${test} PROPERTY ENVIRONMENT OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
               OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
               PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none
               OMPI_MCA_orte_tmpdir_base=${sessions} RC_PARAMS=seed=1 ELLIX_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  set_property(TEST ${test} PROPERTY TIMEOUT 600)
endfunction()

# ellix_tests(FOLDER RANKS counts...) builds the folder's *_test.cpp into one program, and runs it on each count.
function(ellix_tests folder)
  cmake_parse_arguments(TEST "" "" "RANKS" ${ARGN})
  string(REPLACE "/" "_" name ${folder})
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*_test.cpp)
  if(NOT sources)
    return()
  endif()
  add_executable(test_${name} ${sources})
  set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(test_${name} PRIVATE ellix_test_main)
  ellix_warnings(test_${name})
  target_precompile_headers(test_${name} REUSE_FROM ellix_test_main)
  foreach(ranks IN LISTS TEST_RANKS)
    add_test(NAME ${name}.${ranks}
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:test_${name}>)
    set_property(TEST ${name}.${ranks} PROPERTY PROCESSORS ${ranks})
    ellix_test_environment(${name}.${ranks})
  endforeach()
endfunction()

ellix_tests(meshes RANKS 1)
ellix_tests(formula RANKS 1)
ellix_tests(problem RANKS 1)
ellix_tests(parallel RANKS 1 2 3)
ellix_tests(solution RANKS 1 2 3)
ellix_tests(solve/1d RANKS 1 2 3)
ellix_tests(solve/plane RANKS 1 2 3)
ellix_tests(study RANKS 1 2 3)
ellix_tests(nonlinear RANKS 1 2 3)
ellix_tests(media RANKS 1 2 3)
ellix_tests(io RANKS 1 2 3)
ellix_tests(api RANKS 1 2 3)

# The programs, run as a user runs them. Debian's Python is the one that has h5py and xarray.
find_program(ELLIX_PYTHON python3 HINTS /usr/bin REQUIRED)
add_executable(embedding drivers/embedding.cpp)
set_target_properties(embedding PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(embedding PRIVATE ellix::petsc PkgConfig::FFTW)
ellix_warnings(embedding)
foreach(name command_line results faults data_files)
  add_test(NAME drivers.${name} COMMAND ${ELLIX_PYTHON} -B -m unittest ${name}_test
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/drivers)
  ellix_test_environment(drivers.${name})
endforeach()

if(TARGET ellix_python)
  foreach(ranks 1 2)
    set(launcher)
    if(ranks GREATER 1)
      set(launcher ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks})
    endif()
    add_test(NAME python.${ranks} COMMAND ${launcher} ${Python_EXECUTABLE} -B -m pytest -q -p no:cacheprovider
             WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/python)
    ellix_test_environment(python.${ranks})
    set_property(TEST python.${ranks} APPEND PROPERTY ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
    set_property(TEST python.${ranks} PROPERTY PROCESSORS ${ranks})
  endforeach()
endif()
