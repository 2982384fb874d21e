#pragma once

#include "parallel/petsc.hpp"

namespace ellix::detail {

/// Every pivot that MUMPS puts off makes the factors outgrow their workspace. Central convection has a small
/// diagonal but needs no pivoting, and refinement repairs what a small pivot spoils.
enum class Pivoting { sparing, if_forced };

/// Makes a preconditioner, whose matrix is set, a sparse LU that works on any number of ranks. Collective.
inline void use_sparse_lu(PC pc, [[maybe_unused]] Pivoting pivoting) {
#ifdef PETSC_HAVE_MUMPS
  check(PCSetType(pc, PCLU));
  check(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  check(PCFactorSetUpMatSolverType(pc));
  Mat factors = nullptr;
  check(PCFactorGetMatrix(pc, &factors));
  // The numbers of MUMPS's controls.
  constexpr PetscInt pivot_threshold = 1;
  constexpr PetscInt spare_workspace_percent = 14;
  check(MatMumpsSetCntl(factors, pivot_threshold, pivoting == Pivoting::if_forced ? 1e-10 : 1e-4));
  check(MatMumpsSetIcntl(factors, spare_workspace_percent, 100));
#else
  check(PCSetType(pc, PCREDUNDANT));
#endif
}

}  // namespace ellix::detail
