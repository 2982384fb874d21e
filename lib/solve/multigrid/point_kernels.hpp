/// Single-precision kernels on split rows.
///
/// A split row holds its even columns and then its odd ones, so that one colour of a red-black sweep is a
/// contiguous run. Each half has spare entries at both ends, which hold zero or the periodic neighbour.
#pragma once

#include "assemble/stencil/band.hpp"

namespace ellix::detail {

struct SplitShape {
  Index columns = 0;
  bool periodic = false;
  /// See `LastShares`.
  float last_share = 0.5F;

  [[nodiscard]] Index count(Index parity) const noexcept { return (columns + 1 - parity) / 2; }
  /// From the even half to the odd one.
  [[nodiscard]] Index half() const noexcept { return (columns / 32 + 2) * 16; }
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

/// out = scale * values, for `count` columns.
void split(const SplitShape& shape, BandRow values, double scale, Index count, float* out);

/// out = scale * row, or out += scale * row. Returns the largest magnitudes of the term and of the result.
struct Magnitudes {
  double term = 0;
  double result = 0;
};
Magnitudes join(const SplitShape& shape, const float* row, double scale, bool add, double* out);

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
void restrict_rows(const SplitShape& fine, const RowMix& rows, float* scratch, const SplitShape& coarse,
                   float* out);

/// Bilinear interpolation from the coarse rows `below` and `above`, put into `out` or added to it.
void interpolate_rows(const SplitShape& coarse, const RowMix& rows, float* scratch, const SplitShape& fine,
                      bool add, float* out);

}  // namespace ellix::detail
