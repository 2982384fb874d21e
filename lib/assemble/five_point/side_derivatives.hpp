/// The terms of a side's rows that take derivatives from its condition: convection and u_xy with a ghost
/// node, and a derivative along the side. Nothing here is collective.
#pragma once

#include "assemble/five_point/sides.hpp"
#include "assemble/stencil/stencil.hpp"

namespace ellix::detail {

/// Returns whether a condition has a derivative along its side, which makes the operator unsymmetric.
bool add_side_derivatives(const Plane& plane, const Equation& equation, const BoundaryNodes& boundary,
                          Stencil& stencil);

/// What those terms add to the right side, for each unknown along the side.
[[nodiscard]] std::vector<double> ghost_loads(const Plane& plane, const Equation& equation,
                                              const BoundaryNodes& boundary, Side side);

}  // namespace ellix::detail
