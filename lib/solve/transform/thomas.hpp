/// The Thomas algorithm on a block of rows, for all modes side by side.
///
/// With U the slab's first row, an eliminated row is  u[j] = Z + S U + G u[j+1].  Its deficit Q = 1 - S - G
/// is carried as a number of its own, so that a small eigenvalue is never added to 2 and rounded away.
#pragma once

#include "ellix/types.hpp"

namespace ellix::detail {

/// The most rows in a block. It stays in the second-level cache between its transform and its elimination.
inline constexpr Index block_rows = 8;

/// One row of a `Separation`.
struct RowWeights {
  double lower, upper, stiffness, row_sum;

  bool operator==(const RowWeights&) const = default;
};

struct Block {
  /// The block's first row of modes. The others follow at distances of `modes`.
  double* rows;
  Index count;
  Index modes;
  const RowWeights* weights;
  const double* eigenvalues;
};

/// The running state of the elimination: one entry for each mode.
struct Sweep {
  double* s;
  double* q;
  double* z;
  /// The separator's equation so far.
  double* weight;
  double* row_sum;
  double* source;
};

/// Modes in a chunk, whose state stays in the first-level cache.
inline constexpr Index chunk_modes = 64;

/// What is kept of a block's pivots, for the way down and for later right sides.
struct Checkpoint {
  /// For each chunk: null, unless its pivots are the same in all rows of the block. Then one over mode k's is
  /// entry k of this array, which may be an earlier block's.
  const double** steady;
  /// For each mode: room for that; or else S before the block, and `modes` further on Q.
  double* values;
  /// `steady` of the block before, if there is one.
  const double* const* before;
};

/// Replaces the rows, each times `inverse_norms`, by their Z. Fills the checkpoint unless it is `known`.
void eliminate(const Block& block, const double* inverse_norms, const Sweep& sweep, Checkpoint checkpoint,
               bool known);

/// Replaces the rows' Z by u. `above` is the row of modes above the block, and becomes the block's first.
void substitute(const Block& block, Checkpoint checkpoint, const double* separator, double* above);

}  // namespace ellix::detail
