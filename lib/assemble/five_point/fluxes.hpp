/// The fluxes that close the five-point scheme's balance.
#pragma once

#include "assemble/five_point/five_point.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// Where a side gives u, its flux is the residual of its nodes' half cells. Elsewhere it is what the
/// condition put into their rows. Fills `solution.flux` and the named pieces of its report. Collective.
void find_side_fluxes(const FivePoint& scheme, const Problem& problem, Convection convection,
                      NodalSolution& solution);

}  // namespace ellix::detail
