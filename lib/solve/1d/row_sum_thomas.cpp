#include "solve/1d/row_sum_thomas.hpp"

#include <cstdlib>

namespace ellix::detail {

std::optional<RowSumThomas> RowSumThomas::of(const System1D& system) {
  if (system.stride() != 1) return std::nullopt;
  RowSumThomas factors;
  std::vector<System1D::Entry> entries;
  double sum = 0;
  for (Index i = 0; i < system.size(); ++i) {
    Row row;
    system.plain_row(i, entries);
    for (const auto& [column, value] : entries) {
      if (std::abs(column - i) > 1) return std::nullopt;
      if (column < i) row.multiplier = value / factors.rows_.back().pivot;
      if (column > i) row.upper = value;
    }
    sum = system.plain_row_sum(i) - row.multiplier * sum;
    row.pivot = sum - row.upper;
    factors.rows_.push_back(row);
  }
  return factors;
}

void RowSumThomas::solve(std::span<double> x) const {
  for (std::size_t i = 1; i < x.size(); ++i) x[i] -= rows_[i].multiplier * x[i - 1];
  double next = 0;
  for (std::size_t i = x.size(); i-- > 0;) next = x[i] = (x[i] - rows_[i].upper * next) / rows_[i].pivot;
}

}  // namespace ellix::detail
