# GCC's warnings have false alarms in instrumented code, so they do not stop this build.
set(ELLIX_WERROR OFF)
set(ELLIX_INSTALL OFF)
add_compile_options(-O1 -g1 -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all)
add_link_options(-fsanitize=address,undefined)

# Whatever links to the library also compiles in tests/support/keep_plugins.cpp.
cmake_language(DEFER CALL target_sources ellix INTERFACE ${PROJECT_SOURCE_DIR}/tests/support/keep_plugins.cpp)
add_link_options(LINKER:--export-dynamic-symbol=dlclose)
