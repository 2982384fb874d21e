// One solve of any problem, by the path that suits it.
#pragma once

#include "study/nonlinear/nonlinear.hpp"

namespace ellix::detail {

/// For a prepared problem. The result has been measured, and has its probes. A nonlinear problem starts from
/// `iterate` if that is set, and sets it. Collective, and throws as `solve` does.
[[nodiscard]] NodalSolution solve_once(const Comm& comm, const Problem& problem, const Options& options,
                                       std::span<const Point> probes, Iterate& iterate);

/// Sets the total time. `start` is when this rank began the work, by MPI_Wtime.
void stop_clock(NodalSolution& solution, double start);

}  // namespace ellix::detail
