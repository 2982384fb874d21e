/// A stencil as PETSc objects. Unknowns are numbered row by row. Every function is collective.
#pragma once

#include "assemble/stencil/stencil.hpp"
#include "parallel/petsc.hpp"

namespace ellix::detail {

/// A MATSHELL that applies the bands. The stencil must outlive it.
[[nodiscard]] OwnedMat shell_matrix(const Stencil& stencil);

/// The same operator as an AIJ matrix.
/// @throws OutOfMemory, or InputError if PETSc's indices cannot count its entries.
[[nodiscard]] OwnedMat aij_matrix(const Stencil& stencil);

/// A Vec over `stencil.local_size()` values of the caller's, which must outlive it. With null it has no
/// values until VecPlaceArray. Its duplicates own their memory, on huge pages.
[[nodiscard]] OwnedVec vector_over(const Stencil& stencil, double* values);

/// A Vec of zeros that owns its memory.
[[nodiscard]] OwnedVec new_vector(const Stencil& stencil);

}  // namespace ellix::detail
