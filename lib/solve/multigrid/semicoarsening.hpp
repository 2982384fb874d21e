#pragma once

#include "assemble/stencil/stencil.hpp"

namespace ellix::detail {

/// The even rows of each slab stay with their rank.
[[nodiscard]] Slabs halved(const Slabs& slabs);

/// The Galerkin operator R A P on the even rows. `factors` holds the factors of this rank's lines.
/// Collective.
///
/// An odd row is interpolated from the rows next to it with weights found by solving its own line for
/// constant neighbours (Schaffer, SIAM J. Sci. Comput. 20, 1998). The restriction is the same for the
/// transpose.
[[nodiscard]] Stencil semicoarsen(const Stencil& fine, double* factors);

/// A five-point stencil with the same first moments: each corner's weight goes to both bands next to it.
[[nodiscard]] Stencil without_corners(const Stencil& stencil);

/// A copy with just enough diffusion added that no weight toward the rows below and above is negative. Along
/// a row the line solves are exact, and need none.
[[nodiscard]] Stencil upwinded(const Stencil& stencil);

}  // namespace ellix::detail
