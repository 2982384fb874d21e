/// Cutting a grid into pieces on which the solution is smooth.
#pragma once

#include <string>
#include <vector>

#include "assemble/five_point/averages.hpp"
#include "assemble/high_order/collocation.hpp"
#include "ellix/problem.hpp"

namespace ellix::detail {

struct PiecewiseGrid {
  Grid grid{};
  /// Why the scheme will not reach its order, if it will not.
  std::vector<std::string> warnings{};
};

/// The grid with more `breaks`: the nodes on which the data jump or have kinks, and those at which the size
/// of the cells changes abruptly.
/// @throws InputError if there are too few cells, or a conductivity jumps between the nodes.
[[nodiscard]] PiecewiseGrid cut_into_pieces(const Problem& problem, Grid grid, int order);

/// For an equation in balance form, with its source weighted.
[[nodiscard]] CollocationRule collocation_rule(const Problem& problem, const Equation& balanced,
                                               const Plane& plane, Direction direction, int order);

}  // namespace ellix::detail
