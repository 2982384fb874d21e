#pragma once

#include <optional>
#include <string>

#include "assemble/five_point/five_point.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// A warning with the mesh setting that would help, if the cell Péclet number is large along an axis and the
/// solution zigzags along it. Collective.
[[nodiscard]] std::optional<std::string> oscillation_warning(const FivePoint& scheme,
                                                             const NodalSolution& solution);

}  // namespace ellix::detail
