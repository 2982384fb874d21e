#include "solve/linear/fused_ksp.hpp"

// PETSc's manual has a new KSP type include this header, and register itself with KSPRegister.
#include <petsc/private/kspimpl.h>

#include <cmath>

namespace ellix::detail {
namespace {

void iterate(KSP ksp) {
  const FusedRun& run = *static_cast<const FusedRun*>(ksp->data);
  // The steps give the residual relative to |b|, which costs a pass and is taken only if someone watches.
  PetscReal unit = 1;
  if (ksp->numbermonitors > 0 || ksp->res_hist != nullptr) {
    check(VecNorm(ksp->vec_rhs, NORM_2, &unit));
    check(VecSet(ksp->vec_sol, 0));
  }
  const auto announce = [&](double residual) {
    ksp->rnorm = residual * unit;
    check(KSPLogResidualHistory(ksp, ksp->rnorm));
    check(KSPMonitor(ksp, ksp->its, ksp->rnorm));
  };
  ksp->its = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  announce(1);
  // The arrays stay where they are, so they are given back at once, and monitors may read them.
  const double* b = VecView<const double>(ksp->vec_rhs).data();
  double* x = VecView<double>(ksp->vec_sol).data();
  run.iteration->start(b, x);
  while (ksp->reason == KSP_CONVERGED_ITERATING) {
    const FusedIteration::Step step = run.iteration->step();
    check(PetscObjectStateIncrease(reinterpret_cast<PetscObject>(ksp->vec_sol)));
    ++ksp->its;
    announce(step.residual);
    if (run.converged(step, ksp->its)) {
      ksp->reason = KSP_CONVERGED_RTOL;
    } else if (step.stalled || !std::isfinite(step.residual)) {
      ksp->reason = KSP_DIVERGED_BREAKDOWN;
    } else if (ksp->its >= ksp->max_it) {
      ksp->reason = KSP_DIVERGED_ITS;
    }
  }
}

PetscErrorCode create(KSP ksp) {
  ksp->ops->setup = [](KSP) { return PetscErrorCode{}; };
  ksp->ops->solve = [](KSP self) { return callback([&] { iterate(self); }); };
  ksp->ops->destroy = [](KSP self) { return callback([&] { self->data = nullptr; }); };
  ksp->ops->buildsolution = KSPBuildSolutionDefault;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  return KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 1);
}

}  // namespace

void use_fused_ksp(KSP ksp, FusedRun& run) {
  check(KSPRegister(fused_ksp_type, create));
  check(KSPSetType(ksp, fused_ksp_type));
  ksp->data = &run;
}

}  // namespace ellix::detail
