/// Vector code that is chosen at run time.
#pragma once

/// Compiles a function, with all that it calls inlined, once for each width of vector unit.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define ELLIX_VECTORISED [[gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), gnu::flatten]]
#else
#define ELLIX_VECTORISED
#endif
