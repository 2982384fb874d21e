#pragma once

#include "ellix/problem.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// Fills the report's fluxes: the integral of -|factor conductivity| du/dn over each side and named piece.
/// Those that the scheme has not given are differenced from u, to its order, or taken from a condition on
/// du/dn. Collective.
void complete_fluxes(NodalSolution& solution, const Problem& problem);

}  // namespace ellix::detail
