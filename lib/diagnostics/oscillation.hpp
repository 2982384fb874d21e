/// Zigzags from central convection on a mesh that is too coarse for a layer.
#pragma once

#include <optional>
#include <string>

#include "assemble/five_point/five_point.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// Names the mesh that would resolve the layer. Collective.
[[nodiscard]] std::optional<std::string> oscillation_warning(const FivePoint& scheme,
                                                             const NodalSolution& solution);

}  // namespace ellix::detail
