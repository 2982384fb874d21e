/// Vector code that is chosen at run time.
#pragma once

/// Compiles a function, with all that it calls inlined, once for each width of vector unit.
/// GCC 11 cannot choose among whole levels of x86-64, only among single extensions.
#if !defined(__x86_64__) || !defined(__GNUC__) || defined(__clang__) || defined(__SANITIZE_ADDRESS__)
#define ELLIX_VECTORISED
#elif __GNUC__ >= 12
#define ELLIX_VECTORISED [[gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), gnu::flatten]]
#else
#define ELLIX_VECTORISED [[gnu::target_clones("avx512f", "avx2", "default"), gnu::flatten]]
#endif
