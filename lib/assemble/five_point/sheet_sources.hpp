/// Sources that lie on points and lines: deltas, and the jumps of a drive. Nothing here is collective.
#pragma once

#include "assemble/five_point/sides.hpp"
#include "assemble/stencil/stencil.hpp"

namespace ellix::detail {

struct NodeLoad {
  Index column;
  Index row;
  double load;
};

/// Each point or line source is shared among the nodes round it in proportion to the conductances to them,
/// which is second order away from it. The nodes may be known ones, or the repeated end of a periodic axis.
[[nodiscard]] std::vector<NodeLoad> point_loads(const Plane& plane, const BalanceForm& form,
                                                const Problem& problem, const Variation& variation = {});

/// The drive as a slope that is added to that of u. Along an edge it is that slope which adds up.
[[nodiscard]] Field slope_offset(const Equation& given, Direction direction);

/// Adds the flows that the drives cause through the faces of each control volume.
void add_drives(const Plane& plane, const Equation& balanced, const Equation& given, const Stencil& stencil,
                double* b, const Variation& variation);

}  // namespace ellix::detail
