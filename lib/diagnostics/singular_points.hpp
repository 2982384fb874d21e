/// Points of a 2D problem at which u itself jumps or is infinite, so that no mesh converges beside them.
#pragma once

#include <vector>

#include "ellix/problem.hpp"

namespace ellix::detail {

struct BoundaryJump {
  Point at{};
  double size = 0;
};

/// In the values that are given on the boundary, at a corner or along a side.
[[nodiscard]] std::vector<BoundaryJump> boundary_jumps(const Problem& problem);

/// The point sources, and the jumps that are more than rounding beside a solution of this size.
[[nodiscard]] std::vector<Point> singular_points(const Problem& problem, double size);

}  // namespace ellix::detail
