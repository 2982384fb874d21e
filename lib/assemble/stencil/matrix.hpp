#pragma once

#include "assemble/stencil/stencil.hpp"
#include "parallel/petsc.hpp"

namespace ellix::detail {

/// A stencil as an AIJ matrix, with the unknowns numbered row by row. Collective.
/// @throws OutOfMemory, or InputError if PETSc's indices cannot count its entries.
[[nodiscard]] OwnedMat aij_matrix(const Stencil& stencil);

}  // namespace ellix::detail
