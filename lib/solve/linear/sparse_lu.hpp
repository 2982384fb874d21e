/// Sparse LU of a 2D operator, on any number of ranks.
#pragma once

#include "solve/linear/linear_system.hpp"

namespace ellix::detail {

/// Every pivot that MUMPS puts off makes the factors outgrow their workspace. Central convection has a small
/// diagonal but needs no pivoting, and refinement repairs what a small pivot spoils.
enum class Pivoting { sparing, if_forced };

/// MUMPS shares the factors among the ranks. Without it, PETSc's own LU is held whole by every rank.
#ifdef PETSC_HAVE_MUMPS
inline constexpr bool factors_are_shared = true;
#else
inline constexpr bool factors_are_shared = false;
#endif

/// What one of `ranks` holds of factors that take `bytes` in all.
[[nodiscard]] constexpr double factor_bytes_per_rank(double bytes, int ranks,
                                                     bool shared = factors_are_shared) {
  return shared ? bytes / ranks : bytes;
}

/// For factors that take `bytes` in all. Setting it up throws OutOfMemory if they would not fit.
[[nodiscard]] Candidate sparse_lu(const Comm& comm, double bytes, Pivoting pivoting);

}  // namespace ellix::detail
