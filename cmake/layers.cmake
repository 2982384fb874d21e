# Gives one of our own targets the project's warnings. They never reach a consumer's code.
function(ellix_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion $<$<BOOL:${ELLIX_WERROR}>:-Werror>)
  # Clang does not vectorise a reduction to a maximum, and would report each such loop.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:Clang>:-Wno-pass-failed>)
endfunction()

# Precompiled headers save a third of a clean build, but would defeat a compiler cache.
if(CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_DISABLE_PRECOMPILE_HEADERS ON)
endif()

# ellix_precompile(TARGET headers...) precompiles the common standard headers, fmt, and those named.
function(ellix_precompile target)
  target_precompile_headers(${target} PRIVATE <algorithm> <array> <cmath> <filesystem> <functional> <map> <memory>
                            <numeric> <optional> <span> <string> <vector> <fmt/format.h> ${ARGN})
endfunction()

# ellix_layer(NAME DIRECTORY [USES targets...]) compiles a folder as the object library ellix_NAME.
# Its headers are included as "NAME/file.hpp" through a private link, which only the targets that use
# the layer can see: an include that points the wrong way does not build.
function(ellix_layer name directory)
  cmake_parse_arguments(LAYER "" "" "USES" ${ARGN})
  set(view ${PROJECT_BINARY_DIR}/layers/${name})
  file(MAKE_DIRECTORY ${view})
  file(CREATE_LINK ${directory} ${view}/${name} SYMBOLIC)

  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${directory}/*.cpp ${directory}/*.hpp)
  add_library(ellix_${name} OBJECT ${sources})
  set_target_properties(ellix_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON LINKER_LANGUAGE CXX)
  target_include_directories(ellix_${name} PUBLIC ${view} ${PROJECT_SOURCE_DIR}/lib/include)
  target_link_libraries(ellix_${name} PUBLIC ${LAYER_USES})
  # The kernels are optimised whatever the consumer's build type, unless it asks for Debug.
  target_compile_options(ellix_${name} PRIVATE "$<$<CONFIG:>:-O3;-DNDEBUG>" -fno-math-errno -fno-trapping-math
                         -fno-semantic-interposition -fopenmp-simd)
  ellix_warnings(ellix_${name})
  set_property(GLOBAL APPEND PROPERTY ELLIX_LAYERS ellix_${name})
endfunction()
