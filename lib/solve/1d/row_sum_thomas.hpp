#pragma once

#include <optional>

#include "assemble/1d/system.hpp"

namespace ellix::detail {

/// The Thomas algorithm, with each pivot found from its row's sum instead of its diagonal. For diffusion it
/// then only ever adds positive numbers, and keeps its digits on any mesh, at any contrast of conductivities.
/// It works from both ends at once (a twisted factorisation), since each step must wait for the one before.
class RowSumThomas {
public:
  /// Nothing if the plain matrix is not tridiagonal.
  [[nodiscard]] static std::optional<RowSumThomas> of(const System1D& system);

  /// `x` may be `b`.
  void solve(const double* b, double* x) const;

private:
  explicit RowSumThomas(Index size) : lower_(size), upper_(size), inverse_pivots_(size) {}

  /// A row's entry toward its end of the line is its multiplier, and that toward the middle is over its
  /// pivot.
  Buffer<double> lower_;
  Buffer<double> upper_;
  Buffer<double> inverse_pivots_;
};

}  // namespace ellix::detail
