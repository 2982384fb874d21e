#include "assemble/1d/node_rows.hpp"

#include <array>
#include <cmath>

#include "formula/simd.hpp"

namespace ellix::detail {

namespace {

constexpr Index chunk = 256;

/// Sums with their rounding errors: Ogita, Rump and Oishi's Dot2 (2005).
struct Sums {
  alignas(64) std::array<double, chunk> high;
  alignas(64) std::array<double, chunk> low;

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
  std::array<double, chunk> room;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  Sums part;                       // NOLINT(cppcoreguidelines-pro-type-member-init)
  const double* factors = row.row_sum.of(nodes, room.data());
#pragma omp simd
  for (Index n = 0; n < count; ++n) total.set(n, factors[n], own[n]);
  for (const auto& [factor, terms] : row.differences) {
    factors = factor.of(nodes, room.data());
    // A plain difference needs no sum of its own.
    const bool plain = terms.size() == 1 && std::abs(terms[0].weight) == 1;
    for (const Difference::Term& term : terms) {
      const Index unknown = (term.offset + stride) % stride;
      const double* values = x + unknown * (chunk + 2) + (term.offset + stride) / stride;
      const double share = unknown == 0 ? 1 : 0;
      const double weight = term.weight;
      // On a fine mesh, where the digits matter, the difference of two neighbours is exact.
      if (plain) {
#pragma omp simd
        for (Index n = 0; n < count; ++n) total.add(n, factors[n], weight * (values[n] - share * own[n]), 0);
        continue;
      }
      if (&term == terms.data()) {
#pragma omp simd
        for (Index n = 0; n < count; ++n) part.set(n, weight, values[n] - share * own[n]);
        continue;
      }
#pragma omp simd
      for (Index n = 0; n < count; ++n) part.add(n, weight, values[n] - share * own[n], 0);
    }
    if (plain) continue;
#pragma omp simd
    for (Index n = 0; n < count; ++n) total.add(n, factors[n], part.high.data()[n], part.low.data()[n]);
  }
}

ELLIX_VECTORISED bool all_zero(const double* values, Index count) {
  Index found = 0;
#pragma omp simd reduction(| : found)
  for (Index n = 0; n < count; ++n) found |= static_cast<Index>(values[n] != 0);
  return found == 0;
}

ELLIX_VECTORISED void store(const Sums& sums, const double* scales, Index count, Index stride,
                            const double* b, double* r) {
  const auto loop = [&](auto step) {
    for (Index n = 0; n < count; ++n) {
      const double high = scales[n] * sums.high.data()[n];
      const double low = scales[n] * sums.low.data()[n];
      r[step * n] = b != nullptr ? b[step * n] - high - low : high + low;
    }
  };
  stride == 1 ? loop(std::integral_constant<Index, 1>{}) : loop(stride);
}

/// Calls use(part of the nodes, values) for a number that each node has.
template <class Use>
void in_parts(const NodeValues& values, IndexRange nodes, Use use) {
  std::array<double, chunk> room;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  for (Index first = nodes.begin; first < nodes.end; first += chunk) {
    const IndexRange part{first, std::min(first + chunk, nodes.end)};
    use(part, values.of(part, room.data()));
  }
}

}  // namespace

void node_residuals(std::span<const NodeRow> rows, std::span<const NodeValues> scales, IndexRange nodes,
                    const double* b, const double* x, double* r) {
  const Index stride = std::ssize(rows);
  std::vector<double> runs(static_cast<std::size_t>(stride * (chunk + 2)));
  std::array<double, chunk> room{};
  Sums sums{};
  for (Index first = nodes.begin; first < nodes.end; first += chunk) {
    const IndexRange part{first, std::min(first + chunk, nodes.end)};
    const double* near = x + stride * (first - 1);
    // A first guess is zero but for the ends.
    if (b != nullptr && near[0] == 0 && all_zero(near, stride * (part.size() + 2))) {
      std::copy_n(b + stride * first, stride * part.size(), r + stride * first);
      continue;
    }
    for (Index k = 0; k < stride && stride > 1; ++k) {
      for (Index n = 0; n < part.size() + 2; ++n) runs.data()[k * (chunk + 2) + n] = near[stride * n + k];
    }
    for (Index k = 0; k < stride; ++k) {
      sum_row(rows.data()[k], part, stride, stride > 1 ? runs.data() : near, sums);
      store(sums, scales.data()[k].of(part, room.data()), part.size(), stride,
            b != nullptr ? b + stride * first + k : nullptr, r + stride * first + k);
    }
  }
}

ELLIX_VECTORISED void add_products(double weight, const NodeValues& scales, const NodeValues& factors,
                                   IndexRange nodes, double* sum) {
  std::array<double, chunk> room;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  in_parts(factors, nodes, [&](IndexRange part, const double* values) {
    const double* by = scales.of(part, room.data());
    double* out = sum + part.begin;
#pragma omp simd
    for (Index n = 0; n < part.size(); ++n) out[n] += by[n] * weight * values[n];
  });
}

ELLIX_VECTORISED void row_sizes(const NodeRow& row, IndexRange nodes, double* sizes) {
  const auto widen = [&](const NodeValues& factors, double weight) {
    in_parts(factors, nodes, [&](IndexRange part, const double* values) {
      double* out = sizes + (part.begin - nodes.begin);
#pragma omp simd
      for (Index n = 0; n < part.size(); ++n) {
        const double size = weight * std::abs(values[n]);
        out[n] = size > out[n] ? size : out[n];
      }
    });
  };
  std::fill_n(sizes, nodes.size(), 0.0);
  widen(row.row_sum, 1);
  for (const auto& [factor, terms] : row.differences) {
    double weight = 0;
    for (const Difference::Term& term : terms) weight = std::max(weight, std::abs(term.weight));
    widen(factor, weight);
  }
}

}  // namespace ellix::detail
