#include "solve/1d/row_sum_lu.hpp"

#include <array>
#include <cmath>
#include <utility>

namespace ellix::detail {

namespace {

/// The end rows of bcd6 reach half as far.
constexpr Index widest = 32;

}  // namespace

std::optional<RowSumLu> RowSumLu::of(const System1D& system) {
  RowSumLu factors;
  return factors.find_envelope(system) && factors.factor(system) ? std::optional(factors) : std::nullopt;
}

bool RowSumLu::find_envelope(const System1D& system) {
  widths_ = Buffer<Widths>(system.size());
  Index end = 0;
  std::array<Index, 2> totals{};
  for (Index row = 0; row < system.size(); ++row) {
    const IndexRange columns = system.reach(row);
    end = std::max(end, columns.end);
    if (row - columns.begin >= widest || end - row > widest || system.centre(row) > row) return false;
    widths_[row] = {static_cast<std::uint8_t>(row - columns.begin), static_cast<std::uint8_t>(end - row - 1)};
    totals = {totals[0] + widths_[row].lower + 1, totals[1] + widths_[row].upper};
  }
  lower_ = Buffer<double>(totals[0]);
  upper_ = Buffer<double>(totals[1]);
  return true;
}

bool RowSumLu::factor(const System1D& system) {
  /// A recent row of the upper factor, and the sum of its entries in the columns of u.
  struct Pivot {
    const double* upper;
    double sum;
  };
  std::array<Pivot, widest> recent{};
  std::array<double, 2 * widest> storage{};
  double* window = &storage[widest];
  double* lower = lower_.data();
  double* upper = upper_.data();
  for (Index row = 0; row < system.size(); ++row) {
    const auto [below, above] = widths_[row];
    const Index centre = system.centre(row) - row;
    double sum = system.add_row(row, window);
    for (Index k = -below;; ++k) {
      if (k == centre) {
        window[k] = sum;
        for (Index next = k + system.stride(); next <= above; next += system.stride())
          window[k] -= window[next];
      }
      if (k == 0) break;
      const Pivot& pivot = recent[static_cast<std::size_t>(row + k) % widest];
      const double multiplier = *lower++ = std::exchange(window[k], 0.0);
      sum -= multiplier * pivot.sum;
      for (Index n = 0, count = widths_[row + k].upper; n < count; ++n)
        window[k + 1 + n] -= multiplier * pivot.upper[n];
    }
    const double inverse = *lower++ = 1 / std::exchange(window[0], 0.0);
    if (!std::isfinite(inverse)) return false;
    recent[static_cast<std::size_t>(row) % widest] = {upper, sum * inverse};
    for (Index k = 1; k <= above; ++k) *upper++ = inverse * std::exchange(window[k], 0.0);
  }
  return true;
}

void RowSumLu::solve(const double* b, double* x) const {
  const double* lower = lower_.data();
  for (Index row = 0; row < widths_.size(); ++row) {
    double value = b[row];
    for (Index k = widths_[row].lower; k > 0; --k) value -= *lower++ * x[row - k];
    x[row] = value * *lower++;
  }
  const double* upper = upper_.data() + upper_.size();
  for (Index row = widths_.size(); row-- > 0;) {
    double value = x[row];
    for (Index k = widths_[row].upper; k > 0; --k) value -= *--upper * x[row + k];
    x[row] = value;
  }
}

}  // namespace ellix::detail
