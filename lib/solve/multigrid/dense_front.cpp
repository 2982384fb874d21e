#include "solve/multigrid/dense_front.hpp"

#include <algorithm>
#include <array>

#include "formula/simd.hpp"
#include "solve/unrolled.hpp"

namespace ellix::detail {
namespace {

/// So many pivots update a row in one pass over it.
constexpr Index panel = 8;
constexpr Index floats_per_line = 16;
constexpr Index floats_ahead = 2048;
using Multipliers = std::array<double, panel>;

/// row += the sum of multipliers[k] * sources[k], from `first` to `end`, which are multiples of the panel.
void add_rows(const Multipliers multipliers, const std::array<const double*, panel> sources, double* row,
              Index first, Index end) {
  const auto sum = [&](Index c) {
    std::array<double, 2> sums{row[c], -0.0};
    unrolled<panel>([&](auto k) { sums[k % 2] += multipliers[k] * sources[k][c]; });
    return sums[0] + sums[1];
  };
  const Index count = (end - first) / panel * panel;
#pragma omp simd
  for (Index c = 0; c < count; ++c) row[first + c] = sum(first + c);
}

}  // namespace

// A pivot's row is kept unscaled, with zeros up to its diagonal, so that whole panels of it can be added.
ELLIX_VECTORISED void eliminate_front(const FrontShape& shape, double* rows, float* factors) {
  const Index size = shape.size;
  const Index stride = shape.stride();
  for (Index first = 0; first < shape.pivots; first += panel) {
    const Index end = std::min(first + panel, shape.pivots);
    Multipliers inverses{};
    std::array<float*, panel> lower{};
    std::array<const double*, panel> sources{};
    sources.fill(rows + first * stride);
    for (Index i = first; i < size; ++i) {
      double* row = rows + i * stride;
      const auto done = static_cast<std::size_t>(std::min(i, end) - first);
      Multipliers multipliers{};
      for (std::size_t k = 0; k < done; ++k) {
        if (shape.symmetric) {
          multipliers[k] = sources[k][i] * inverses[k];
          continue;
        }
        const Index column = first + static_cast<Index>(k);
        double weight = row[column];
        for (std::size_t before = 0; before < k; ++before)
          weight += multipliers[before] * sources[before][column];
        multipliers[k] = weight * inverses[k];
        *lower[k]++ = static_cast<float>(multipliers[k]);
      }
      if (done > 0) add_rows(multipliers, sources, row, shape.symmetric ? i / panel * panel : first, stride);
      if (i >= end) continue;

      std::fill(row + first, row + i + 1, 0.0);
      double pivot = 0;
#pragma omp simd reduction(+ : pivot)
      for (Index c = first; c < stride; ++c) pivot += row[c];
      const double inverse = pivot != 0 ? 1 / pivot : 0;
      inverses[done] = inverse;
      sources[done] = row;
      const Index rest = size - i - 1;
      *factors++ = static_cast<float>(inverse);
#pragma omp simd
      for (Index c = 0; c < rest; ++c) factors[c] = static_cast<float>(inverse * row[i + 1 + c]);
      lower[done] = factors + rest;
      factors += shape.symmetric ? rest : 2 * rest;
    }
  }
}

ELLIX_VECTORISED void substitute_forward(const FrontShape& shape, const float* factors, double* values) {
  for (Index k = 0; k < shape.pivots; ++k) {
    const Index rest = shape.size - k - 1;
    const double value = values[k];
    const float* column = factors + 1 + (shape.symmetric ? 0 : rest);
    double* later = values + k + 1;
#pragma omp simd
    for (Index c = 0; c < rest; ++c) later[c] += column[c] * value;
    values[k] = factors[0] * value;
    factors = column + rest;
  }
}

ELLIX_VECTORISED void substitute_back(const FrontShape& shape, const float* factors, double* values) {
  factors += shape.factor_count();
  for (Index k = shape.pivots - 1; k >= 0; --k) {
    const Index rest = shape.size - k - 1;
    factors -= 1 + (shape.symmetric ? rest : 2 * rest);
    // The processor does not foresee rows that are read forward, in an order that runs backward.
    for (Index c = 0; c <= rest; c += floats_per_line) __builtin_prefetch(factors + c - floats_ahead);
    const double* later = values + k + 1;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index c = 0; c < rest; ++c) sum += factors[1 + c] * later[c];
    values[k] += sum;
  }
}

}  // namespace ellix::detail
