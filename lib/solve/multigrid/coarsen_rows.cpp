// Semicoarsening: Schaffer, SIAM J. Sci. Comput. 20 (1998).
#include <algorithm>

#include "formula/simd.hpp"
#include "solve/multigrid/coarsening.hpp"
#include "solve/multigrid/cyclic_reduction.hpp"
#include "solve/multigrid/galerkin.hpp"

namespace ellix::detail {
namespace {

using Triple = std::array<const float*, 3>;

/// What an odd row has, each as a split row.
enum Part : Index { low, high, deficit, restrict_low, restrict_high, parts };

ELLIX_VECTORISED void add_three(const Triple terms, float* out, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) out[i] = terms[0][i] + terms[1][i] + terms[2][i];
}

/// The row sums of a line's transpose.
ELLIX_VECTORISED void column_sums(const Triple own, const float* from_west, const float* from_east,
                                  float* out, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i)
    out[i] = own[2][i] + ((own[0][i] - from_west[i]) + (own[1][i] - from_east[i]));
}

/// The two weights and the deficit must sum to one in double precision, or the product would tie a good
/// conductor to ground.
ELLIX_VECTORISED void normalise(const Triple in, const std::array<double*, 3> out, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    const double lower = in[0][i], upper = in[1][i], rest = in[2][i];
    const double sum = lower + upper + rest;
    const double inverse = 1 / (sum != 0 ? sum : 1);
    out[0][i] = lower * inverse;
    out[1][i] = upper * inverse;
    out[2][i] = rest * inverse;
  }
}

ELLIX_VECTORISED void widen(const float* values, double* out, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) out[i] = values[i];
}

class Coarsener {
public:
  Coarsener(const SplitStencil& fine, bool convective)
      : fine_(fine),
        own_restriction_(convective && !fine.symmetric),
        shape_(fine.grid.shape),
        lines_(shape_),
        work_(shape_, {0, parts + 1}) {}

  void fill(const SplitStencil& coarse) {
    const IndexRange rows = coarse.grid.rows();
    if (rows.size() > 0) find_odd_row(2 * rows.begin - 1);
    for (Index row = rows.begin; row < rows.end; ++row) {
      std::swap(odd_[0], odd_[1]);
      find_odd_row(2 * row + 1);
      multiply(row, coarse);
    }
  }

private:
  [[nodiscard]] double* part(std::size_t side, Index which) const {
    return odd_[side].data() + 16 + 2 * shape_.half() * which;
  }

  /// Sums row j's weights toward each side, or those from it, into `work_[first]` and the next.
  void sum_sides(Index j, Part first, bool transposed) const {
    constexpr std::array<std::array<std::size_t, 3>, 2> sides{{{2, 4, 5}, {3, 6, 7}}};
    for (const Index parity : {0, 1}) {
      for (std::size_t side = 0; side < 2; ++side) {
        Triple terms{};
        for (std::size_t n = 0; n < 3; ++n) {
          terms[n] = transposed ? fine_.transposed(j, parity, sides[side][n])
                                : fine_.weights(j, parity, sides[side][n]);
        }
        add_three(terms, work_[first + static_cast<Index>(side)] + shape_.run(parity), shape_.count(parity));
      }
    }
  }

  /// Each weight is the line's response to a one on all of the row below or above.
  void find_odd_row(Index j) {
    const Index total = fine_.grid.slabs.rows();
    const Index length = shape_.half() + shape_.count(1) + 1;
    if ((j < 0 || j == total) && (!fine_.grid.periodic_y || total % 2 == 1)) {
      // Beyond the end lies nothing, or across a seam a coarse row.
      std::ranges::fill(odd_[1].span(), 0.0);
      if (fine_.grid.periodic_y) std::fill_n(part(1, j < 0 ? low : high) - 1, length + 1, 1.0);
      return;
    }
    sum_sides(j, low, false);
    float* line_sum = work_[parts];
    add_three({work_[low], work_[high], fine_.row_sum[j]}, line_sum, length);
    const Tridiagonal line{{fine_.weights(j, 0, band::west), fine_.weights(j, 1, band::west)},
                           {fine_.weights(j, 0, band::east), fine_.weights(j, 1, band::east)},
                           {line_sum, line_sum + shape_.half()}};
    lines_.solve(line, work_[low], work_[low]);
    lines_.solve(line, work_[high], work_[high]);
    lines_.solve(line, fine_.row_sum[j], work_[deficit]);
    normalise({work_[low] - 1, work_[high] - 1, work_[deficit] - 1},
              {part(1, low) - 1, part(1, high) - 1, part(1, deficit) - 1}, length + 1);
    if (!own_restriction_) return;

    sum_sides(j, restrict_low, true);
    Tridiagonal transpose = line;
    for (const std::size_t p : {0U, 1U}) {
      const auto parity = static_cast<Index>(p);
      transpose.west[p] = fine_.transposed(j, parity, band::west);
      transpose.east[p] = fine_.transposed(j, parity, band::east);
      column_sums({line.west[p], line.east[p], line.row_sum[p]}, transpose.west[p], transpose.east[p],
                  line_sum + shape_.run(parity), shape_.count(parity));
    }
    for (const Part side : {restrict_low, restrict_high}) {
      lines_.solve(transpose, work_[side], work_[side]);
      widen(work_[side], part(1, side), length);
    }
  }

  void multiply(Index row, const SplitStencil& coarse) const {
    const Index shares = own_restriction_ ? restrict_low : low;
    for (const Index parity : {0, 1}) {
      const Index run = shape_.run(parity);
      const auto equation = [&](Index j, const double* share) {
        Restricted result{.row_sum = fine_.row_sum[j] + run, .share = share + run};
        for (std::size_t k = 0; k < 8; ++k) result.weights[k] = fine_.weights(j, parity, k);
        return result;
      };
      Patch patch;
      patch.equations = {equation(2 * row, part(0, low)), equation(2 * row - 1, part(0, shares + high)),
                         equation(2 * row + 1, part(1, shares + low))};
      for (std::size_t side = 0; side < 2; ++side) {
        for (std::size_t x = 1; x < 4; ++x) {
          const Index shift = shape_.run(parity, static_cast<Index>(x) - 2);
          patch.nodes[2 * side + 1][x] = {{{{part(side, low) + shift}, {part(side, high) + shift}}},
                                          part(side, deficit) + shift};
        }
      }
      CoarseRuns out{};
      for (std::size_t k = 0; k < out.size(); ++k) {
        const SplitRows& band = k < 8 ? coarse.links[k] : coarse.row_sum;
        if (band) out[k] = band[row] + run;
      }
      const Index count = shape_.count(parity);
      galerkin_product(patch, false, fine_.symmetric, out, count);
      for (float* values : out) {
        if (values != nullptr) std::fill(values + count, values + (count + 15) / 16 * 16, 0.0F);
      }
    }
    shape_.wrap(coarse.row_sum[row]);
    for (const SplitRows& link : coarse.links) {
      if (link) shape_.wrap(link[row]);
    }
  }

  const SplitStencil& fine_;
  bool own_restriction_;
  SplitShape shape_;
  CyclicReduction lines_;
  SplitRows work_;
  /// The rows below and above the coarse one.
  std::array<Buffer<double>, 2> odd_{Buffer<double>(2 * shape_.half() * parts + 32),
                                     Buffer<double>(2 * shape_.half() * parts + 32)};
};

}  // namespace

SplitStencil coarsen_rows(const SplitStencil& fine, bool convective) {
  SplitStencil coarse(fine.grid.coarsened(false), true, fine.symmetric);
  Coarsener(fine, convective).fill(coarse);
  return coarse;
}

}  // namespace ellix::detail
