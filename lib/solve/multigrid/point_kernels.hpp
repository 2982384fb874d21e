/// The kernels of the point multigrid.
#pragma once

#include "assemble/stencil/band.hpp"
#include "solve/multigrid/split_rows.hpp"

namespace ellix::detail {

struct PointShape : SplitShape {
  /// See `LastShares`.
  float last_share = 0.5F;
};

/// The weights round one row. An x face is stored with the node on its east. `row_sum` may be null.
struct SplitWeights {
  const float* x_faces;
  const float* south;
  const float* north;
  const float* row_sum;
};

struct SplitTriple {
  const float* below;
  float* centre;
  const float* above;
};

/// One Gauss-Seidel step on the columns of one parity.
void relax(const SplitShape& shape, const SplitWeights& weights, const SplitTriple& z, const float* r,
           Index parity);

/// out = r - A z
void residual(const SplitShape& shape, const SplitWeights& weights, const SplitTriple& z, const float* r,
              float* out);

/// The rows that a transfer mixes, with their shares.
struct RowMix {
  const float* below;
  float below_share;
  const float* centre;
  const float* above;
  float above_share;
};

/// Full weighting of three fine rows into one coarse row. `scratch` holds a split fine row.
void restrict_rows(const PointShape& fine, const RowMix& rows, float* scratch, const SplitShape& coarse,
                   float* out);

/// Bilinear interpolation from the coarse rows `below` and `above`, put into `out` or added to it.
void interpolate_rows(const SplitShape& coarse, const RowMix& rows, float* scratch, const PointShape& fine,
                      bool add, float* out);

}  // namespace ellix::detail
