/// One row of the Galerkin product R A P, in double precision.
#pragma once

#include <array>

#include "ellix/types.hpp"

namespace ellix::detail {

/// How a run of fine nodes is interpolated. A node has up to four coarse ones round it: `weights[y][x]` is
/// for the lower (0) or the upper (1) one on each axis, and 0 is also for an axis on which it is coarse
/// itself.
struct Interpolated {
  std::array<std::array<const double*, 2>, 2> weights{};
  /// One minus the sum of the weights. It gives the coarse row sums without cancellation.
  const double* deficit = nullptr;
};

/// The equations of a run of fine nodes, and their weights in the restriction to the coarse nodes.
struct Restricted {
  std::array<const float*, 8> weights{};
  const float* row_sum = nullptr;
  const double* share = nullptr;
};

/// What lies round a run of coarse nodes. Entry i of every array belongs to coarse node i.
struct Patch {
  /// The coarse node's own equation, then those of its neighbours to the south, north, west and east. The
  /// cells' centres are left out, since interpolation satisfies their equations.
  std::array<Restricted, 5> equations{};
  /// The fine nodes at [dy + 2][dx + 2].
  std::array<std::array<Interpolated, 5>, 5> nodes{};
};

/// The coarse weights in the order of `band::neighbours`, and the row sum.
using CoarseRuns = std::array<float*, 9>;

/// Only the rows are halved unless `both_axes`. If `symmetric`, only the links to the east and upward are
/// given. All arrays are read and written up to the next multiple of 16 entries.
void galerkin_product(const Patch& patch, bool both_axes, bool symmetric, const CoarseRuns& out, Index count);

}  // namespace ellix::detail
