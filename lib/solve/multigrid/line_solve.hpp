/// Tridiagonal systems along one row, in difference form:
///   west[i] (u[i] - u[i-1]) + east[i] (u[i] - u[i+1]) + row_sum[i] u[i] = f[i].
#pragma once

#include "assemble/stencil/stencil.hpp"

namespace ellix::detail {

struct RowSystem {
  BandRow west{};
  BandRow east{};
  Index size = 0;
  bool periodic = false;
  /// `factor_size` numbers, which `factor` fills.
  double* factors = nullptr;
};

[[nodiscard]] constexpr Index factor_size(Index size, bool periodic) noexcept {
  return periodic ? 2 * size : size;
}

/// The row's own system: the weights to other rows count as row sum.
[[nodiscard]] inline RowSystem line_of(const StencilRow& row, double* factors) noexcept {
  return {row[band::west], row[band::east], row.columns, row.periodic, factors};
}
void line_row_sum(const StencilRow& row, double* row_sum);

void factor(const RowSystem& line, const double* row_sum);

/// Replaces f by u. A singular line gets one of its solutions.
void solve(const RowSystem& line, double* f);

/// out = b + the sum of weight * u over the neighbours in the other two rows. `b` may be null.
void gather(const StencilRow& row, const double* below, const double* above, const double* b, double* out);

}  // namespace ellix::detail
