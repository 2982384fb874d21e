#include "solve/linear/sparse_lu.hpp"

#include "parallel/memory.hpp"

namespace ellix::detail {
namespace {

void use_sparse_lu(PC pc, [[maybe_unused]] Pivoting pivoting) {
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

}  // namespace

Candidate sparse_lu(const Comm& comm, double bytes, Pivoting pivoting) {
  return {.kind = SolverKind::direct, .name = "direct", .krylov = KSPPREONLY, .configure = [=](PC pc) {
            require_memory(comm, factor_bytes_per_rank(bytes, comm.size()), "a sparse LU factorisation");
            use_sparse_lu(pc, pivoting);
          }};
}

}  // namespace ellix::detail
