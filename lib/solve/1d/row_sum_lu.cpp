#include "solve/1d/row_sum_lu.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "formula/simd.hpp"
#include "solve/unrolled.hpp"

namespace ellix::detail {

namespace {

/// The end rows of bcd6 reach half as far.
constexpr Index widest = 32;

/// Calls `body(n)` for n = 0, ..., count - 1. The widths of inner rows get code without a loop.
template <class Body>
void repeat(Index count, Body body) {
  const auto step = [&](auto n) { body(Index{n}); };
  if (count == 3) return unrolled<3>(step);
  if (count == 4) return unrolled<4>(step);
  if (count == 5) return unrolled<5>(step);
  for (Index n = 0; n < count; ++n) body(n);
}

}  // namespace

bool RowSumLu::find_envelope(const System1D& system) {
  widths_ = Buffer<Widths>(system.size());
  Index end = 0;
  std::array<Index, 2> totals{};
  for (Index row = 0; row < system.size(); ++row) {
    const IndexRange columns = system.reach(row);
    end = std::max(end, columns.end);
    if (row - columns.begin >= widest || end - row > widest || system.centre(row) > row) return false;
    const Widths own{static_cast<std::uint8_t>(row - columns.begin),
                     static_cast<std::uint8_t>(end - row - 1)};
    widths_[row] = own;
    totals = {totals[0] + own.lower + 1, totals[1] + own.upper};
  }
  lower_ = Buffer<double>(totals[0]);
  upper_ = Buffer<double>(totals[1]);
  return true;
}

ELLIX_VECTORISED bool RowSumLu::factor(const System1D& system) {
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
      repeat(widths_[row + k].upper, [&](Index n) { window[k + 1 + n] -= multiplier * pivot.upper[n]; });
    }
    const double inverse = *lower++ = 1 / std::exchange(window[0], 0.0);
    if (!std::isfinite(inverse)) return false;
    recent[static_cast<std::size_t>(row) % widest] = {upper, sum * inverse};
    repeat(above, [&](Index n) { *upper++ = inverse * std::exchange(window[n + 1], 0.0); });
  }
  return true;
}

std::optional<RowSumLu> RowSumLu::of(const System1D& system) {
  RowSumLu factors;
  return factors.find_envelope(system) && factors.factor(system) ? std::optional(factors) : std::nullopt;
}

ELLIX_VECTORISED void RowSumLu::solve(const double* b, double* x) const {
  const double* lower = lower_.data();
  for (Index row = 0; row < widths_.size(); ++row) {
    double value = b[row];
    const Index width = widths_[row].lower;
    repeat(width, [&](Index n) { value -= *lower++ * x[row - width + n]; });
    x[row] = value * *lower++;
  }
  const double* upper = upper_.data() + upper_.size();
  for (Index row = widths_.size(); row-- > 0;) {
    double value = x[row];
    const Index width = widths_[row].upper;
    repeat(width, [&](Index n) { value -= *--upper * x[row + width - n]; });
    x[row] = value;
  }
}

}  // namespace ellix::detail
