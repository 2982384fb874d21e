/// Solving to a tolerance: ellix picks the mesh, and sets the report's `error_estimate`.
#pragma once

#include "ellix/options.hpp"
#include "ellix/problem.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// For a validated problem, with `options.tol` set. The report's `seconds` cover every solve. Collective.
/// @throws NotConverged with what was reached and why it stopped.
[[nodiscard]] NodalSolution solve_1d_to_tolerance(const Comm& comm, const Problem& problem,
                                                  const Options& options);
[[nodiscard]] NodalSolution solve_plane_to_tolerance(const Comm& comm, const Problem& problem,
                                                     const Options& options);

/// Refines the mesh of the options evenly, for what the other two cannot take. `solve` gives a solution on
/// the mesh of its options, with an error estimate.
[[nodiscard]] NodalSolution refine_to_tolerance(const Comm& comm, const Problem& problem,
                                                const Options& options,
                                                const std::function<NodalSolution(const Options&)>& solve);

}  // namespace ellix::detail
