/// Operator-dependent transfers and Galerkin coarse operators. The coarse nodes are the even ones.
#pragma once

#include "solve/multigrid/split_stencil.hpp"

namespace ellix::detail {

/// The weights of the nodes that lie between two coarse ones: the odd columns of an even row, and the even
/// columns of an odd one. A row's first half is for the lower coarse node, and its second for the upper one.
/// A cell's centre needs none, since relaxing it is its transfer.
struct Transfers {
  SplitRows interpolation;
  /// Shares the memory of the other if the operator is symmetric.
  SplitRows restriction;
};

/// Halves both axes, as Dendy's black-box multigrid does. Not collective: the result is yet to be exchanged.
[[nodiscard]] SplitStencil coarsen_both_axes(const SplitStencil& fine, Transfers& transfers);

/// Keeps every other row, with Schaffer's interpolation. Relaxing the odd rows as lines is the transfer, so
/// there are no weights to keep. Restriction has weights of its own only if `convective`: where rows differ
/// in scale, those of the transpose converge slowly. Not collective: the result is yet to be exchanged.
[[nodiscard]] SplitStencil coarsen_rows(const SplitStencil& fine, bool convective);

}  // namespace ellix::detail
