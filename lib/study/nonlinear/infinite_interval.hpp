// Infinite intervals, cut off further and further out until that makes no difference.
#pragma once

#include "study/nonlinear/line_solver.hpp"

namespace ellix::detail {

/// The result covers the probes. `nearby` is a solution to start from, and then the result is unset if
/// that fails.
/// @throws InputError, IllPosed, NotConverged
[[nodiscard]] std::optional<LineSolution> solve_on_infinite_interval(const Ode& ode, const Interval& interval,
                                                                     std::span<const Point> probes,
                                                                     double tolerance, LineWork& work,
                                                                     const LineSolution* nearby);

}  // namespace ellix::detail
