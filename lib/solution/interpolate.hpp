/// The solution between its nodes, to the scheme's order.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "problem/shape_set.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// u at points that are the same on every rank. Collective.
/// @throws InputError if a point is outside the domain.
[[nodiscard]] std::vector<double> values_at(const NodalSolution& solution, std::span<const Point> points);

/// The same with every profile of a system.
[[nodiscard]] std::vector<Report::Probe> probes_at(const NodalSolution& solution,
                                                   std::span<const Point> points);

/// (u_x, u_y) likewise. On a break it is the limit from above. Collective.
[[nodiscard]] std::vector<Point> gradients_at(const NodalSolution& solution, std::span<const Point> points);

/// Throws an InputError unless `point` is in the domain, to rounding. `y` is unset in 1D.
void require_inside(const Point& point, const Interval& x, const std::optional<Interval>& y);

/// The same unless it is outside the shapes, or on an edge.
void require_outside(const Point& point, const ShapeSet& shapes);

/// Checks a problem and its probes, and completes its sides inside shapes. Collective.
/// @throws InputError
[[nodiscard]] Problem prepared(const Comm& comm, const Problem& problem, std::span<const Point> probes = {});

/// u at (x[i], y[j]), row by row, for increasing x and y. Each rank may ask for other rows, or for none.
/// In 1D `y` is ignored, and one row is returned. Collective.
[[nodiscard]] std::vector<double> resample(const NodalSolution& solution, std::span<const double> x,
                                           std::span<const double> y);

}  // namespace ellix::detail
