/// The Thomas algorithm on a block of rows, for all modes side by side.
///
/// With U the slab's first row, an eliminated row is  u[j] = Z + S U + G u[j+1].  Its deficit Q = 1 - S - G
/// is carried as a number of its own, so that a small eigenvalue is never added to 2 and rounded away.
#pragma once

#include "ellix/types.hpp"

namespace ellix::detail {

/// The most rows in a block. It stays in the second-level cache between its transform and its elimination.
inline constexpr Index block_rows = 16;

/// One row of a `Separation`.
struct RowWeights {
  double lower, upper, stiffness, excess;

  bool operator==(const RowWeights&) const = default;
};

struct Block {
  /// The block's first row of modes. The others follow at distances of `modes`.
  double* rows;
  Index count;
  Index modes;
  const RowWeights* weights;
  const double* eigenvalues;
  /// Memory of the block's size that will be needed next, or null. It is fetched behind the arithmetic.
  const double* upcoming;
};

/// The running state of the elimination: one entry for each mode.
struct Sweep {
  double* s;
  double* q;
  double* z;
  /// The separator's equation so far.
  double* weight;
  double* excess;
  double* source;
};

/// Replaces the rows, each times `inverse_norms`, by their Z.
void eliminate(const Block& block, const double* inverse_norms, const Sweep& sweep);

/// Replaces the rows' Z by u. `checkpoint` holds S and then Q as they were before the block. `above` is the
/// row of modes above the block, and becomes the block's first.
void substitute(const Block& block, const double* checkpoint, const double* separator, double* above);

}  // namespace ellix::detail
