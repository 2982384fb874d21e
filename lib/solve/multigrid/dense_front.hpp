/// The dense steps of multifrontal elimination in difference form.
#pragma once

#include "ellix/types.hpp"

namespace ellix::detail {

/// `size` nodes, of which the first `pivots` are eliminated.
struct FrontShape {
  Index pivots;
  Index size;
  bool symmetric;

  /// For each pivot: its inverse, its row of U, and unless the front is symmetric its column of L.
  [[nodiscard]] Index factor_count() const noexcept {
    return pivots + (symmetric ? 1 : 2) * (pivots * size - pivots * (pivots + 1) / 2);
  }
  /// A row holds the weights toward every node, then the row sum, and is padded with zeros for vector loops.
  [[nodiscard]] Index stride() const noexcept { return (size / 8 + 1) * 8; }
};

/// Eliminates the pivots from `rows`, whose diagonal is ignored, as is their lower triangle if they are
/// symmetric. A pivot of zero leaves its node's value zero.
void eliminate_front(const FrontShape& shape, double* rows, float* factors);

/// A solve's loops run on to a whole vector of floats, so its factors and values need so much room after
/// them.
inline constexpr Index overrun = 16;

/// The two halves of a solve, on the front's values.
void substitute_forward(const FrontShape& shape, const float* factors, double* values);
void substitute_back(const FrontShape& shape, const float* factors, double* values);

}  // namespace ellix::detail
