#include "solve/1d/row_sum_thomas.hpp"

#include <cmath>

namespace ellix::detail {

std::optional<RowSumThomas> RowSumThomas::of(const System1D& system) {
  RowSumThomas factors;
  double sum = 0;
  double inverse = 0;
  for (Index i = 0; i < system.size(); ++i) {
    const auto points = system.three_points(i);
    if (!points) return std::nullopt;
    if (i == 0) factors.rows_.reserve(static_cast<std::size_t>(system.size()));
    const double multiplier = points->lower * inverse;
    sum = points->sum - multiplier * sum;
    inverse = 1 / (sum - points->upper);
    if (!std::isfinite(inverse)) return std::nullopt;
    factors.rows_.push_back(
        {.multiplier = multiplier, .inverse_pivot = inverse, .upper = points->upper * inverse});
  }
  return factors;
}

void RowSumThomas::solve(std::span<double> x) const {
  double last = 0;
  for (std::size_t i = 0; i < x.size(); ++i) last = x[i] -= rows_[i].multiplier * last;
  last = 0;
  for (std::size_t i = x.size(); i-- > 0;)
    last = x[i] = x[i] * rows_[i].inverse_pivot - rows_[i].upper * last;
}

}  // namespace ellix::detail
