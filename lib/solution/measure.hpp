#pragma once

#include "ellix/problem.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// Fills the report's `error`, `integral`, `flux` and `peak_memory_bytes`, in one pass over u. Collective.
/// @throws NotConverged if u is not finite.
void measure(NodalSolution& solution, const Problem& problem);

/// Shifts u so that its integral is zero, to the scheme's order. Collective.
void remove_mean(NodalSolution& solution, const Problem& problem);

}  // namespace ellix::detail
