/// Where a solution is hard to resolve, and the steps that would even that out.
#pragma once

#include <vector>

#include "problem/field_source.hpp"
#include "solution/nodal_solution.hpp"
#include "study/plane/spacing.hpp"

namespace ellix::detail {

/// For each run of `order` cells along an axis, by its first node: h^order times the derivative of that
/// order, the largest over all grid lines. It is zero for a run that crosses a break. Collective.
[[nodiscard]] std::vector<double> roughness(const NodalSolution& solution, Direction direction, int order);

/// Steps that would bring the roughness to `target` everywhere. At a singular point it falls only as the step
/// to the power `singular_order`.
[[nodiscard]] std::vector<Limit> limits_for(const Axis& axis, const std::vector<double>& roughness, int order,
                                            double target, double singular_order);

}  // namespace ellix::detail
