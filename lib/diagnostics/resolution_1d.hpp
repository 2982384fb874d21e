/// The error on a 1D mesh, by comparison with an adaptive solution. Nothing here is
/// collective.
#pragma once

#include <optional>
#include <string>

#include "diagnostics/distance.hpp"
#include "solution/nodal_solution.hpp"
#include "solve/1d/adaptive.hpp"

namespace ellix::detail {

/// The tolerance of a solution that only has to tell a good mesh from a bad one.
inline constexpr double review_tolerance = 1e-4;

/// Data with many breaks are an array, which is as rough as the mesh and too costly to follow.
[[nodiscard]] bool can_follow(const Operator1D& op, const Data1D& data);

/// An adaptive solution whose cost is in proportion to that of a solve on `axis`.
[[nodiscard]] AdaptiveSolution adapt_beside(const Operator1D& op, const Data1D& data, const Axis& axis,
                                            double tolerance);

/// The largest difference: at the nodes of both, and within the cells. Of a long mesh it takes a sample.
[[nodiscard]] Distance distance(const NodalSolution& solution, const AdaptiveSolution& reference);

/// Gives the solution its error estimate and warnings. False if no adaptive solution can serve for that.
/// @throws IllPosed if the mesh cannot tell the problem from one at resonance.
[[nodiscard]] bool estimate_from_reference(const Problem& problem, const Operator1D& op,
                                           NodalSolution& solution);

}  // namespace ellix::detail
