#pragma once

#include "parallel/petsc.hpp"

namespace ellix::detail {

/// Makes a preconditioner, whose matrix is set, a sparse LU that works on any number of ranks. Collective.
inline void use_sparse_lu(PC pc) {
#ifdef PETSC_HAVE_MUMPS
  check(PCSetType(pc, PCLU));
  check(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  check(PCFactorSetUpMatSolverType(pc));
  Mat factors = nullptr;
  check(PCFactorGetMatrix(pc, &factors));
  constexpr PetscInt extra_workspace_percent =
      14;  // The number of MUMPS's control, which pivoting needs raised.
  check(MatMumpsSetIcntl(factors, extra_workspace_percent, 100));
#else
  check(PCSetType(pc, PCREDUNDANT));
#endif
}

}  // namespace ellix::detail
