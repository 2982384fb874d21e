/// The PETSc objects behind a Solver. A program that includes this links to `ellix::petsc`.
/// The handles are borrowed, and valid while the solver lives. Each call is collective.
#pragma once

#include <petscksp.h>

#include "ellix/solver.hpp"

namespace ellix {

/// The operator as an assembled matrix, which is built on the first call if the solver had no need of it.
[[nodiscard]] Mat petsc_matrix(Solver& solver);

/// The right side for the solver's present source and boundary values.
[[nodiscard]] Vec petsc_right_side(Solver& solver);

/// The KSP of every solve. Its options prefix is `Options::petsc_prefix`.
[[nodiscard]] KSP petsc_ksp(Solver& solver);

}  // namespace ellix
