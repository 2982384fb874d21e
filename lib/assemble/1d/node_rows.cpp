#include "assemble/1d/node_rows.hpp"

#include <array>
#include <cmath>

#include "formula/simd.hpp"

namespace ellix::detail {

namespace {

constexpr Index chunk = 256;

/// Sums with their rounding errors: Ogita, Rump and Oishi's Dot2 (2005).
struct Sums {
  std::array<double, chunk> high;
  std::array<double, chunk> low;

  void set(Index n, double a, double b) {
    high.data()[n] = a * b;
    low.data()[n] = std::fma(a, b, -(a * b));
  }
  /// Adds a (b + small), with `small` far below b.
  void add(Index n, double a, double b, double small) {
    const double product = a * b;
    const double before = high.data()[n];
    const double sum = before + product;
    const double taken = sum - before;
    high.data()[n] = sum;
    low.data()[n] += (before - (sum - taken)) + (product - taken) + std::fma(a, b, -product) + a * small;
  }
};

/// `x` holds each unknown of the nodes as a run of its own, which begins and ends with a neighbour.
ELLIX_VECTORISED void sum_row(const NodeRow& row, IndexRange nodes, Index stride, const double* x,
                              Sums& total) {
  const Index count = nodes.size();
  const double* own = x + 1;
  std::array<double, chunk> factors;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  Sums part;                          // NOLINT(cppcoreguidelines-pro-type-member-init)
  row.row_sum.copy(nodes, factors.data());
#pragma omp simd
  for (Index n = 0; n < count; ++n) total.set(n, factors.data()[n], own[n]);
  for (const auto& [factor, terms] : row.differences) {
    for (const Difference::Term& term : terms) {
      const Index unknown = (term.offset + stride) % stride;
      const double* values = x + unknown * (chunk + 2) + (term.offset + stride) / stride;
      const double share = unknown == 0 ? 1 : 0;
      const double weight = term.weight;
      // On a fine mesh, where the digits matter, the difference of two neighbours is exact.
      if (&term == terms.data()) {
#pragma omp simd
        for (Index n = 0; n < count; ++n) part.set(n, weight, values[n] - share * own[n]);
        continue;
      }
#pragma omp simd
      for (Index n = 0; n < count; ++n) part.add(n, weight, values[n] - share * own[n], 0);
    }
    factor.copy(nodes, factors.data());
#pragma omp simd
    for (Index n = 0; n < count; ++n)
      total.add(n, factors.data()[n], part.high.data()[n], part.low.data()[n]);
  }
}

}  // namespace

void node_residuals(const NodeRow& row, const NodeValues& scale, IndexRange nodes, Index stride,
                    const double* b, const double* x, double* r) {
  std::vector<double> runs(static_cast<std::size_t>(stride * (chunk + 2)));
  std::array<double, chunk> scales{};
  Sums sums{};
  for (Index first = nodes.begin; first < nodes.end; first += chunk) {
    const IndexRange part{first, std::min(first + chunk, nodes.end)};
    for (Index k = 0; k < stride && stride > 1; ++k) {
      for (Index n = 0; n < part.size() + 2; ++n)
        runs.data()[k * (chunk + 2) + n] = x[stride * (first - 1 + n) + k];
    }
    sum_row(row, part, stride, stride > 1 ? runs.data() : x + first - 1, sums);
    scale.copy(part, scales.data());
    for (Index n = 0; n < part.size(); ++n) {
      const double high = scales.data()[n] * sums.high.data()[n];
      const double low = scales.data()[n] * sums.low.data()[n];
      r[stride * (first + n)] = b != nullptr ? b[stride * (first + n)] - high - low : high + low;
    }
  }
}

}  // namespace ellix::detail
