#include "solve/1d/row_sum_thomas.hpp"

#include <cmath>

namespace ellix::detail {

std::optional<RowSumThomas> RowSumThomas::of(const System1D& system) {
  RowSumThomas factors(system.size());
  double* lower = factors.multipliers_.data();
  double* upper = factors.uppers_.data();
  double* sums = factors.inverse_pivots_.data();
  if (!system.three_points(lower, upper, sums)) return std::nullopt;
  // The last row's sum, over its pivot.
  double share = 0;
  double inverse = 0;
  for (Index i = 0; i < system.size(); ++i) {
    const double sum = sums[i] - lower[i] * share;
    const double pivot = sum - upper[i];
    share = sum / pivot;
    lower[i] *= inverse;
    sums[i] = inverse = 1 / pivot;
    upper[i] *= inverse;
    if (!std::isfinite(inverse)) return std::nullopt;
  }
  return factors;
}

void RowSumThomas::solve(const double* b, double* x) const {
  const Index size = uppers_.size();
  double last = 0;
  for (Index i = 0; i < size; ++i) last = x[i] = b[i] - multipliers_[i] * last;
  last = 0;
  for (Index i = size; i-- > 0;) last = x[i] = x[i] * inverse_pivots_[i] - uppers_[i] * last;
}

}  // namespace ellix::detail
