/// The largest difference between two solutions on different grids.
#pragma once

#include <span>

#include "solution/nodal_solution.hpp"

namespace ellix::detail {

struct Distance {
  double error = 0;
  Point where{};
};

/// Round some points, nothing is compared within `reach` of the domain's size along each axis, nor within
/// three cells of the coarser grid.
struct Exclusions {
  std::span<const Point> points{};
  double reach = 0;
};

/// At every `stride`-th node of `fine` and on its sides, where `coarse` is interpolated. Nodes without a
/// value are passed over. Collective.
[[nodiscard]] Distance distance(const NodalSolution& fine, const NodalSolution& coarse, Index stride,
                                const Exclusions& exclusions);

}  // namespace ellix::detail
