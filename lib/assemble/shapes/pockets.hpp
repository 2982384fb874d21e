/// The connected parts of a stencil's graph.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "assemble/stencil/stencil.hpp"

namespace ellix::detail {

/// Successive unknowns of one row.
struct Run {
  Index row;
  IndexRange columns;
};

struct Pockets {
  /// This rank's unknowns in the parts that nothing fixes; `count` says how many parts they are in all.
  std::vector<Run> runs{};
  Index count = 0;
  /// Where nothing fixes any part, the largest is no pocket. This is one of its unknowns, as its column and
  /// row.
  std::optional<std::array<Index, 2>> floating{};
};

/// `is_unknown` leaves out the rows of absent nodes. A row sum fixes a part, and so does a weight that points
/// out of the grid. Collective.
[[nodiscard]] Pockets find_pockets(const Stencil& stencil,
                                   const std::function<const bool*(Index row)>& is_unknown);

}  // namespace ellix::detail
