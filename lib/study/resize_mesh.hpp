#pragma once

#include "ellix/mesh.hpp"

namespace ellix::detail {

/// The same mesh with another number of cells. Listed nodes become the map that joins them by straight lines.
[[nodiscard]] Mesh resized(Mesh mesh, const Interval& interval, Index cells);

}  // namespace ellix::detail
