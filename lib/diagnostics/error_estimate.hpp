/// The error of a solution on a given mesh, against the true solution and between the nodes too.
#pragma once

#include <functional>
#include <string>

#include "diagnostics/distance.hpp"
#include "ellix/problem.hpp"

namespace ellix::detail {

/// An error above this share of the solution's range gets a warning.
inline constexpr double plain_error = 0.05;

/// Solves the same problem by the same scheme on another grid. Collective.
using SolveOn = std::function<NodalSolution(const Grid&)>;

/// By Richardson's method: from a finer grid if that costs little, and else from two coarser ones. Features
/// of the data that the mesh steps over are resolved in one more solve. Collective, and throws what
/// `solve_on` does.
[[nodiscard]] Distance estimate_from_other_grids(const Problem& problem, const NodalSolution& solution,
                                                 const SolveOn& solve_on);

/// The error over the solution's range, or zero if it may be rounding.
[[nodiscard]] double share_of_range(const Report& report, double error);

/// Puts the estimate into the report, with a warning if it is large, which says where and what to do.
void report_estimate(const Problem& problem, const Distance& estimate, NodalSolution& solution);

/// The last two together. If the other solves fail, there is no estimate, and a warning says why.
void estimate_error(const Problem& problem, NodalSolution& solution, const SolveOn& solve_on);

}  // namespace ellix::detail
