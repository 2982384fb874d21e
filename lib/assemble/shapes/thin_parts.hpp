/// Shapes and gaps that the nodes of a grid cannot represent.
#pragma once

#include <string>
#include <vector>

#include "meshes/axis.hpp"
#include "problem/shape_set.hpp"

namespace ellix::detail {

/// A warning for each shape that has such a part, or covers nothing. `touched` says which shapes the grid has
/// met. It searches a few dozen lines, and the points where a formula comes closest to switching. Not
/// collective.
[[nodiscard]] std::vector<std::string> thin_part_warnings(const ShapeSet& shapes, const Grid& grid,
                                                          const std::vector<double>& touched);

}  // namespace ellix::detail
