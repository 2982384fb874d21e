/// Coarsening both axes at once, for a stencil that is nearly the same in all four directions.
#pragma once

#include "assemble/stencil/stencil.hpp"

namespace ellix::detail {

/// The largest weight, if relaxing single points will smooth the error of this stencil and it is large enough
/// to coarsen; otherwise zero. Collective.
[[nodiscard]] double weight_if_smooth(const Stencil& stencil);

/// An odd node is the mean of the even ones next to it. If an axis ends in an odd node with nothing beyond,
/// that is this share of the one before it: a half at a Dirichlet side, and all of it at an insulated one.
struct LastShares {
  double column = 0.5;
  double row = 0.5;
};

/// Collective.
[[nodiscard]] LastShares last_shares(const Stencil& stencil);

/// The five-point stencil on the even nodes: conductances in series along each edge, and side by side across
/// it. Collective.
[[nodiscard]] Stencil coarsen_smooth(const Stencil& fine, const LastShares& shares);

}  // namespace ellix::detail
