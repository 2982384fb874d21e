#pragma once

#include <optional>

#include "assemble/1d/system.hpp"

namespace ellix::detail {

/// The Thomas algorithm, with each pivot found from its row's sum instead of its diagonal. For diffusion it
/// then only ever adds positive numbers, and keeps its digits on any mesh, at any contrast of conductivities.
class RowSumThomas {
public:
  /// Nothing if the plain matrix is not tridiagonal.
  [[nodiscard]] static std::optional<RowSumThomas> of(const System1D& system);

  /// `x` may be `b`.
  void solve(const double* b, double* x) const;

private:
  explicit RowSumThomas(Index size) : multipliers_(size), inverse_pivots_(size), uppers_(size) {}

  Buffer<double> multipliers_;
  Buffer<double> inverse_pivots_;
  /// Over the pivots.
  Buffer<double> uppers_;
};

}  // namespace ellix::detail
