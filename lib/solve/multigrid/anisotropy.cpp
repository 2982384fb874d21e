#include "solve/multigrid/anisotropy.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "formula/simd.hpp"

namespace ellix::detail {
namespace {

constexpr Index patch_columns = 8;
constexpr Index patch_rows = 4;
/// A large mesh has so many bands of patches, and one more along its top.
constexpr Index bands_of_patches = 32;

/// For each column: the shares of weight along x and along y, and the drifts.
using Sums = std::array<std::vector<double>, 4>;

/// A node without links counts as isotropic.
ELLIX_VECTORISED void add_row(const StencilRow row, bool with_drift, const std::array<double*, 4> sums) {
  using namespace band;
  constexpr double tiny = 1e-300;
  const auto along = [&](Name low, Name high, Index i) {
    return std::abs(row[low][i] + row[high][i]) + tiny;
  };
#pragma omp simd
  for (Index i = 0; i < row.columns; ++i) {
    const double x = along(west, east, i), y = along(south, north, i);
    sums[0][i] += x / (x + y);
    sums[1][i] += y / (x + y);
  }
  if (!with_drift) return;
#pragma omp simd
  for (Index i = 0; i < row.columns; ++i) {
    // A weight of zero is a closed side.
    const auto drift = [&](Name low, Name high) {
      return row[low][i] * row[high][i] != 0 ? (row[low][i] - row[high][i]) / along(low, high, i) : 0;
    };
    sums[2][i] += drift(west, east);
    sums[3][i] += drift(south, north);
  }
}

}  // namespace

Anisotropy measure_anisotropy(const Stencil& stencil) {
  const Index total = stencil.slabs.rows();
  const Index columns = stencil.columns;
  const Index spacing = std::max(total / bands_of_patches, patch_rows);
  std::array<double, 4> largest{};
  // The sum of the diagonals' binary exponents, and their number.
  std::array<double, 2> exponents{};
  Sums sums;
  for (Index start = 0; start < total + spacing; start += spacing) {
    const Index first = std::min(start, total - patch_rows);
    const IndexRange rows{std::max(first, stencil.rows().begin),
                          std::min(first + patch_rows, stencil.rows().end)};
    if (rows.end <= rows.begin) continue;
    for (std::vector<double>& sum : sums) sum.assign(static_cast<std::size_t>(columns), 0.0);
    for (Index j = rows.begin; j < rows.end; ++j)
      add_row(stencil.row(j), !stencil.symmetric,
              {sums[0].data(), sums[1].data(), sums[2].data(), sums[3].data()});
    const StencilRow row = stencil.row(rows.begin);
    for (Index i = 0; i < columns; i += patch_columns) {
      const Index end = std::min(i + patch_columns, columns);
      const Index begin = std::max<Index>(end - patch_columns, 0);
      const auto mean = [&](std::size_t n) {
        return std::abs(std::accumulate(sums[n].begin() + begin, sums[n].begin() + end, 0.0)) /
               static_cast<double>((end - begin) * rows.size());
      };
      const std::array patch{mean(0) / mean(1), mean(1) / mean(0), mean(2), mean(3)};
      for (std::size_t n = 0; n < patch.size(); ++n) largest[n] = std::max(largest[n], patch[n]);
      const double diagonal =
          row[band::west][i] + row[band::east][i] + row[band::south][i] + row[band::north][i];
      if (std::isnormal(diagonal)) exponents = {exponents[0] + std::ilogb(diagonal), exponents[1] + 1};
    }
  }
  stencil.comm.max(largest);
  stencil.comm.sum(exponents);
  return {largest[0], largest[1], largest[2], largest[3],
          std::exp2(std::round(exponents[0] / std::max(exponents[1], 1.0)))};
}

}  // namespace ellix::detail
