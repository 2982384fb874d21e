#include "solve/multigrid/line_solve.hpp"

#include <algorithm>

#include "formula/simd.hpp"

namespace ellix::detail {
namespace {

/// u[i] = term(i) + gain(i) u[i - Step], for `count` entries from `first` on, starting from zero.
/// Four entries follow from one, so that the chain of dependent operations is a quarter as long.
template <Index Step, class Term, class Gain>
void recur(double* u, Index first, Index count, Term term, Gain gain) {
  double last = 0;
  Index i = first;
  for (; count >= 4; count -= 4, i += 4 * Step) {
    const double g0 = gain(i), g1 = gain(i + Step), g2 = gain(i + 2 * Step), g3 = gain(i + 3 * Step);
    const double t0 = term(i), t1 = term(i + Step), t2 = term(i + 2 * Step), t3 = term(i + 3 * Step);
    const double g01 = g1 * g0, t01 = t1 + g1 * t0;
    const double g23 = g3 * g2, t23 = t3 + g3 * t2;
    const double second = t01 + g01 * last;
    u[i] = t0 + g0 * last;
    u[i + Step] = second;
    u[i + 2 * Step] = t2 + g2 * second;
    u[i + 3 * Step] = last = (t23 + g23 * t01) + (g23 * g01) * last;
  }
  for (; count > 0; --count, i += Step) u[i] = last = term(i) + gain(i) * last;
}

/// Solves for the entries from `first` on, with zeros beyond them.
ELLIX_VECTORISED void solve_open(const RowSystem line, Index first, double* f) {
  constexpr Index chunk = 256;
  alignas(64) std::array<double, chunk> gain_storage;
  double* gains = gain_storage.data();
  const double* inverse = line.factors;
  const auto value = [f](Index i) { return f[i]; };
  for (Index from = first; from < line.size; from += chunk) {
    const Index count = std::min(chunk, line.size - from);
#pragma omp simd
    for (Index i = from; i < from + count; ++i) {
      gains[i - from] = line.west[i] * inverse[i];
      f[i] *= inverse[i];
    }
    if (from > first) f[from] += gains[0] * f[from - 1];
    recur<1>(f, from, count, value, [&](Index i) { return gains[i - from]; });
  }
  for (Index to = line.size; to > first; to -= chunk) {
    const Index from = std::max(first, to - chunk);
#pragma omp simd
    for (Index i = from; i < to; ++i) gains[i - from] = line.east[i] * inverse[i];
    if (to < line.size) f[to - 1] += gains[to - 1 - from] * f[to];
    recur<-1>(f, to - 1, to - from, value, [&](Index i) { return gains[i - from]; });
  }
}

double inverse_or_zero(double pivot) { return pivot != 0 ? 1 / pivot : 0; }

template <bool Corners>
void gather_row(const StencilRow w, const double* below, const double* above, const double* b, double* out) {
  using namespace band;
  const Index n = w.columns;
  const auto sum = [&](Index i, auto value) {
    double total = w[south][i] * below[i] + w[north][i] * above[i];
    if constexpr (Corners) {
      total += w[south_west][i] * value(below, i - 1) + w[south_east][i] * value(below, i + 1) +
               w[north_west][i] * value(above, i - 1) + w[north_east][i] * value(above, i + 1);
    }
    return total;
  };
  const auto inside = [](const double* row, Index i) { return row[i]; };
  const auto anywhere = [&](const double* row, Index i) {
    if (i >= 0 && i < n) return row[i];
    return w.periodic ? row[(i + n) % n] : 0.0;
  };
  for (const Index i : {Index{0}, n - 1}) out[i] = (b != nullptr ? b[i] : 0) + sum(i, anywhere);
  if (b != nullptr) {  // NOLINT(bugprone-branch-clone): the check does not look inside simd loops.
#pragma omp simd
    for (Index i = 1; i < n - 1; ++i) out[i] = b[i] + sum(i, inside);
  } else {
#pragma omp simd
    for (Index i = 1; i < n - 1; ++i) out[i] = sum(i, inside);
  }
}

ELLIX_VECTORISED void gather_kernel(const StencilRow& row, const double* below, const double* above,
                                    const double* b, double* out) {
  row.corners ? gather_row<true>(row, below, above, b, out) : gather_row<false>(row, below, above, b, out);
}

ELLIX_VECTORISED void line_row_sum_kernel(const StencilRow w, double* out) {
  using namespace band;
#pragma omp simd
  for (Index i = 0; i < w.columns; ++i) out[i] = w[row_sum][i] + w[south][i] + w[north][i];
  if (!w.corners) return;
#pragma omp simd
  for (Index i = 0; i < w.columns; ++i) {
    out[i] += w[south_west][i] + w[south_east][i] + w[north_west][i] + w[north_east][i];
  }
}

}  // namespace

void line_row_sum(const StencilRow& row, double* row_sum) { line_row_sum_kernel(row, row_sum); }

// A periodic line is opened at entry 0, whose own equation is solved last.
void factor(const RowSystem& line, const double* row_sum) {
  const Index first = line.periodic ? 1 : 0;
  double deficit = 1;
  for (Index i = first; i < line.size; ++i) {
    const double q = row_sum[i] + line.west[i] * deficit;
    line.factors[i] = inverse_or_zero(q + line.east[i]);
    deficit = q * line.factors[i];
  }
  if (!line.periodic) return;
  // How far the line falls below 1 when entry 0 is held at 1.
  double* sag = line.factors + line.size;
  std::copy_n(row_sum, line.size, sag);
  solve_open(line, 1, sag);
  line.factors[0] = inverse_or_zero(row_sum[0] + line.east[0] * sag[1] + line.west[0] * sag[line.size - 1]);
}

void solve(const RowSystem& line, double* f) {
  solve_open(line, line.periodic ? 1 : 0, f);
  if (!line.periodic) return;
  const double* sag = line.factors + line.size;
  const double opening = (f[0] + line.east[0] * f[1] + line.west[0] * f[line.size - 1]) * line.factors[0];
  f[0] = opening;
  for (Index i = 1; i < line.size; ++i) f[i] += (1 - sag[i]) * opening;
}

void gather(const StencilRow& row, const double* below, const double* above, const double* b, double* out) {
  gather_kernel(row, below, above, b, out);
}

}  // namespace ellix::detail
