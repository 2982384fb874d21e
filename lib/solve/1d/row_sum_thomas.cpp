#include "solve/1d/row_sum_thomas.hpp"

#include <cmath>

#include "formula/simd.hpp"

namespace ellix::detail {
namespace {

/// An elimination that runs from one end toward the middle row.
struct Chain {
  /// The last row's sum over its pivot, and one over that pivot.
  double share = 0;
  double inverse = 0;

  /// `behind` and `ahead` are the row's entries for its neighbours, and become its factors. Its `sum` becomes
  /// one over its pivot.
  void eliminate(double& behind, double& ahead, double& sum) {
    const double left = sum - behind * share;
    const double pivot = left - ahead;
    share = left / pivot;
    behind *= inverse;
    sum = inverse = 1 / pivot;
    ahead *= inverse;
  }
};

/// Returns whether all pivots can be inverted.
ELLIX_VECTORISED bool factor(double* lower, double* upper, double* sums, Index size) {
  const Index middle = size / 2;
  Chain down, up;
  double poison = 0;
  for (Index i = 0, mirror = size - 1; i < middle; ++i, --mirror) {
    down.eliminate(lower[i], upper[i], sums[i]);
    if (mirror > middle) up.eliminate(upper[mirror], lower[mirror], sums[mirror]);
    poison += 0 * down.inverse + 0 * up.inverse;
  }
  sums[middle] = 1 / (sums[middle] - lower[middle] * down.share - upper[middle] * up.share);
  lower[middle] *= down.inverse;
  upper[middle] *= up.inverse;
  return poison == 0 && std::isfinite(sums[middle]);
}

ELLIX_VECTORISED void substitute(const double* lower, const double* upper, const double* inverses, Index size,
                                 const double* b, double* x) {
  const Index middle = size / 2;
  double below = 0, above = 0;
  for (Index i = 0, mirror = size - 1; i < middle; ++i, --mirror) {
    below = b[i] - lower[i] * below;
    x[i] = below * inverses[i];
    if (mirror == middle) break;
    above = b[mirror] - upper[mirror] * above;
    x[mirror] = above * inverses[mirror];
  }
  below = above = x[middle] = (b[middle] - lower[middle] * below - upper[middle] * above) * inverses[middle];
  for (Index i = middle - 1, mirror = middle + 1; i >= 0; --i, ++mirror) {
    below = x[i] -= upper[i] * below;
    if (mirror < size) above = x[mirror] -= lower[mirror] * above;
  }
}

}  // namespace

std::optional<RowSumThomas> RowSumThomas::of(const System1D& system) {
  RowSumThomas factors(system.size());
  double* lower = factors.lower_.data();
  double* upper = factors.upper_.data();
  double* sums = factors.inverse_pivots_.data();
  if (!system.three_points(lower, upper, sums) || !factor(lower, upper, sums, system.size()))
    return std::nullopt;
  return factors;
}

void RowSumThomas::solve(const double* b, double* x) const {
  substitute(lower_.data(), upper_.data(), inverse_pivots_.data(), lower_.size(), b, x);
}

}  // namespace ellix::detail
