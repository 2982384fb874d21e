/// The KSP type "ellix", whose iterations are the steps of a FusedIteration. KSPRICHARDSON would take a
/// slower path with other results as soon as it has a monitor, and KSPPREONLY spends a pass on clearing x.
#pragma once

#include <functional>

#include "parallel/petsc.hpp"
#include "solve/preconditioner.hpp"

namespace ellix::detail {

inline constexpr KSPType fused_ksp_type = "ellix";

struct FusedRun {
  FusedIteration* iteration = nullptr;
  /// Is told of each step with its number, and says whether to stop.
  std::function<bool(const FusedIteration::Step&, PetscInt)> converged{};
};

/// `run` must outlive the KSP's use of this type.
void use_fused_ksp(KSP ksp, FusedRun& run);

}  // namespace ellix::detail
