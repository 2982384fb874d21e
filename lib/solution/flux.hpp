#pragma once

#include "ellix/problem.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// The integral of -|factor conductivity| du/dn over each side, to the scheme's order. Where a condition
/// gives du/dn, it is taken from there, so an insulated side has no flux at all. Collective.
[[nodiscard]] Sides<double> outward_fluxes(const NodalSolution& solution, const Problem& problem);

}  // namespace ellix::detail
