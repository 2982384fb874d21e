# The package is put together in python/ellix of the build folder. A wheel holds the library and the program too.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

set(package ${PROJECT_BINARY_DIR}/python/ellix)
file(GLOB sources CONFIGURE_DEPENDS core/*.cpp)
pybind11_add_module(ellix_python NO_EXTRAS ${sources})
set_target_properties(ellix_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})
target_link_libraries(ellix_python PRIVATE ellix::petsc)
target_compile_options(ellix_python PRIVATE -O1)
ellix_warnings(ellix_python)

file(MAKE_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/ellix ellix/*.py ellix/py.typed)
foreach(module IN LISTS modules)
  configure_file(ellix/${module} ${package}/${module} COPYONLY)
endforeach()

if(SKBUILD)
  set_target_properties(ellix_python ellix_program PROPERTIES INSTALL_RPATH "$ORIGIN")
  set_target_properties(ellix ellix_python ellix_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  # A wheel cannot hold links, so the library gets a name without a version.
  set_property(TARGET ellix PROPERTY VERSION)
  set_property(TARGET ellix PROPERTY SOVERSION)
  install(TARGETS ellix ellix_python ellix_program LIBRARY DESTINATION ellix RUNTIME DESTINATION ellix)
endif()
