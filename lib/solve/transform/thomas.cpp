#include "solve/transform/thomas.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "formula/simd.hpp"
#include "solve/unrolled.hpp"

namespace ellix::detail {
namespace {

/// Far below rounding, even when summed over every row.
constexpr double negligible = 1e-26;

struct Pivot {
  double s, q, inverse;
};

Pivot next_pivot(const RowWeights& w, double eigenvalue, double s_below, double q_below) {
  const double s = w.lower * s_below;
  const double q = eigenvalue * w.stiffness + w.row_sum + w.lower * q_below;
  const double inverse = 1 / (s + q + w.upper);
  return {s * inverse, q * inverse, inverse};
}

/// Where the rows are all alike, a mode soon forgets the separator and its pivot stops changing. A chunk is
/// steady once all its modes have got that far.
void record_chunk(const Block& block, const Sweep& sweep, Index first, Index count, Checkpoint checkpoint) {
  const RowWeights w = block.weights[0];
  const Index chunk = first / chunk_modes;
  const bool alike =
      block.count == block_rows && std::equal(block.weights + 1, block.weights + block.count, block.weights);
  if (alike && checkpoint.before != nullptr && checkpoint.before[chunk] != nullptr &&
      block.weights[-1] == w) {
    checkpoint.steady[chunk] = checkpoint.before[chunk];
    return;
  }
  Index moving = alike ? 0 : 1;
#pragma omp simd reduction(+ : moving)
  for (Index k = first; k < first + count; ++k) {
    const Pivot pivot = next_pivot(w, block.eigenvalues[k], sweep.s[k], sweep.q[k]);
    checkpoint.values[k] = pivot.inverse;
    moving += (std::abs(sweep.s[k]) < negligible ? 0 : 1) +
              (std::abs(pivot.q - sweep.q[k]) <= 4e-16 * sweep.q[k] ? 0 : 1) +
              (std::abs(sweep.weight[k]) < negligible * sweep.row_sum[k] ? 0 : 1);
  }
  checkpoint.steady[chunk] = moving == 0 ? checkpoint.values : nullptr;
  if (moving == 0) return;
  std::copy_n(sweep.s + first, count, checkpoint.values + first);
  std::copy_n(sweep.q + first, count, checkpoint.values + block.modes + first);
}

/// Where the pivots are steady: row = a row + b last, upward or downward through a whole block, with
/// (a, b) = factors(mode).
template <class Factors>
void run_through(const Block& block, IndexRange modes, Index direction, double* last, Factors factors) {
  double* rows = block.rows + (direction > 0 ? 0 : (block_rows - 1) * block.modes);
  const Index step = direction * block.modes;
  const auto column = [=](Index k) {
    const std::array<double, 2> by = factors(k);
    double value = last[k];
    unrolled<block_rows>([&](auto j) {
      double& entry = rows[Index{j} * step + k];
      value = entry = by[0] * entry + by[1] * value;
    });
    last[k] = value;
  };
#pragma omp simd
  for (Index k = modes.begin; k < modes.end; ++k) column(k);
}

ELLIX_VECTORISED void eliminate_kernel(const Block block, const double* inverse_norms, const Sweep sweep,
                                       const Checkpoint checkpoint, bool known) {
  for (Index first = 0; first < block.modes; first += chunk_modes) {
    const Index count = std::min(chunk_modes, block.modes - first);
    if (!known) record_chunk(block, sweep, first, count, checkpoint);
    if (const double* inverses = checkpoint.steady[first / chunk_modes]) {
      const double lower = block.weights[0].lower;
      run_through(block, {first, first + count}, 1, sweep.z, [=](Index k) {
        return std::array{inverse_norms[k] * inverses[k], lower * inverses[k]};
      });
      continue;
    }
    for (Index j = 0; j < block.count; ++j) {
      const RowWeights w = block.weights[j];
      double* row = block.rows + j * block.modes;
#pragma omp simd
      for (Index k = first; k < first + count; ++k) {
        const Pivot pivot = next_pivot(w, block.eigenvalues[k], sweep.s[k], sweep.q[k]);
        const double z = (row[k] * inverse_norms[k] + w.lower * sweep.z[k]) * pivot.inverse;
        const double weight = sweep.weight[k];
        sweep.s[k] = pivot.s;
        sweep.q[k] = pivot.q;
        sweep.z[k] = row[k] = z;
        sweep.row_sum[k] += weight * pivot.q;
        sweep.source[k] += weight * z;
        sweep.weight[k] = weight * (w.upper * pivot.inverse);
      }
    }
  }
}

// Rows are nearly a power of two apart, and would evict one another from the cache, so each is touched once.
ELLIX_VECTORISED void substitute_kernel(const Block block, const Checkpoint checkpoint,
                                        const double* separator, double* above) {
  alignas(64) std::array<double, (2 * block_rows + 2) * chunk_modes> storage;
  double* s = storage.data();
  double* q = s + chunk_modes;
  const auto gains_of = [&](Index j) { return q + (2 * j + 1) * chunk_modes; };

  for (Index first = 0; first < block.modes; first += chunk_modes) {
    const Index count = std::min(chunk_modes, block.modes - first);
    const double* eigenvalues = block.eigenvalues + first;
    double* u = above + first;
    if (const double* inverses = checkpoint.steady[first / chunk_modes]) {
      const double upper = block.weights[0].upper;
      run_through(block, {first, first + count}, -1, above, [=](Index k) {
        return std::array{1.0, upper * inverses[k]};
      });
      continue;
    }

    std::copy_n(checkpoint.values + first, count, s);
    std::copy_n(checkpoint.values + block.modes + first, count, q);
    for (Index j = 0; j < block.count; ++j) {
      const RowWeights w = block.weights[j];
      double* gains = gains_of(j);
      double* pulls = gains + chunk_modes;
#pragma omp simd
      for (Index k = 0; k < count; ++k) {
        const Pivot pivot = next_pivot(w, eigenvalues[k], s[k], q[k]);
        s[k] = pivot.s;
        q[k] = pivot.q;
        gains[k] = w.upper * pivot.inverse;
        pulls[k] = pivot.s * separator[first + k];
      }
    }
    for (Index j = block.count - 1; j >= 0; --j) {
      double* row = block.rows + j * block.modes + first;
      const double* gains = gains_of(j);
      const double* pulls = gains + chunk_modes;
#pragma omp simd
      for (Index k = 0; k < count; ++k) u[k] = row[k] = row[k] + pulls[k] + gains[k] * u[k];
    }
  }
}

}  // namespace

void eliminate(const Block& block, const double* inverse_norms, const Sweep& sweep, Checkpoint checkpoint,
               bool known) {
  eliminate_kernel(block, inverse_norms, sweep, checkpoint, known);
}

void substitute(const Block& block, Checkpoint checkpoint, const double* separator, double* above) {
  substitute_kernel(block, checkpoint, separator, above);
}

}  // namespace ellix::detail
