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
constexpr Index floats_ahead = 4096;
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

/// So many pivots are substituted in one pass over the values. Most fronts are small, and short passes that
/// wait for one another would take longer than reading the factors.
constexpr Index together = 4;

Index whole_vectors(Index count) { return (count + overrun - 1) & -overrun; }

/// Where the inverse of pivot k lies, which its row of U follows.
const float* pivot_of(const FrontShape& shape, const float* factors, Index k) {
  return factors + FrontShape{k, shape.size, shape.symmetric}.factor_count();
}

template <Index Count>
void forward_by(const FrontShape& shape, const float* factors, Index first, double* values) {
  std::array<const float*, Count> columns{};
  std::array<double, Count> own{};
  unrolled<Count>([&](auto n) {
    const Index k = first + Index{n};
    const float* pivot = pivot_of(shape, factors, k);
    // Indexed by the node.
    columns[n] = pivot - k + (shape.symmetric ? 0 : shape.size - k - 1);
    own[n] = values[k];
    unrolled<n>([&](auto m) { own[n] += columns[m][k] * own[m]; });
    values[k] = *pivot * own[n];
  });
  const auto added = [&](Index c) {
    double sum = values[c];
    unrolled<Count>([&](auto n) { sum += columns[n][c] * own[n]; });
    return sum;
  };
  const Index count = whole_vectors(shape.size - first - Count);
#pragma omp simd
  for (Index c = 0; c < count; ++c) values[first + Count + c] = added(first + Count + c);
}

template <Index Count>
void back_by(const FrontShape& shape, const float* factors, Index first, double* values) {
  std::array<const float*, together> rows{};
  unrolled<together>([&](auto n) {
    const Index k = first + std::min(Index{n}, Count - 1);
    rows[n] = pivot_of(shape, factors, k) - k;
  });
  // The processor does not foresee rows that are read forward, in an order that runs backward.
  for (const float* line = rows[0] + first; line < rows.back() + shape.size; line += floats_per_line)
    __builtin_prefetch(line - floats_ahead);
  double a = 0, b = 0, c = 0, d = 0;
  const Index count = whole_vectors(shape.size - first - Count);
#pragma omp simd reduction(+ : a, b, c, d)
  for (Index n = 0; n < count; ++n) {
    const Index i = first + Count + n;
    a += rows[0][i] * values[i];
    b += rows[1][i] * values[i];
    c += rows[2][i] * values[i];
    d += rows[3][i] * values[i];
  }
  const std::array sums{a, b, c, d};
  for (Index n = Count - 1; n >= 0; --n) {
    double value = values[first + n] + sums.data()[n];
    for (Index m = n + 1; m < Count; ++m) value += rows.data()[n][first + m] * values[first + m];
    values[first + n] = value;
  }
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
  std::fill_n(values + shape.size, overrun, 0.0);
  Index k = 0;
  for (; k + together <= shape.pivots; k += together) forward_by<together>(shape, factors, k, values);
  for (; k < shape.pivots; ++k) forward_by<1>(shape, factors, k, values);
}

ELLIX_VECTORISED void substitute_back(const FrontShape& shape, const float* factors, double* values) {
  std::fill_n(values + shape.size, overrun, 0.0);
  Index k = shape.pivots;
  for (; k >= together; k -= together) back_by<together>(shape, factors, k - together, values);
  for (; k > 0; --k) back_by<1>(shape, factors, k - 1, values);
}

}  // namespace ellix::detail
