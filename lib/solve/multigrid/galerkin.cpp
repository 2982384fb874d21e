#include "solve/multigrid/galerkin.hpp"

#include "assemble/stencil/stencil.hpp"
#include "formula/simd.hpp"
#include "solve/unrolled.hpp"

namespace ellix::detail {
namespace {

constexpr std::array<std::array<Index, 2>, 5> equation_offsets{{{0, 0}, {0, -1}, {0, 1}, {-1, 0}, {1, 0}}};

/// Positions in the 5 x 5 fine nodes and the 3 x 3 coarse ones round a coarse node.
constexpr std::size_t fine_at(Index dx, Index dy) { return static_cast<std::size_t>(5 * (dy + 2) + dx + 2); }
constexpr std::size_t coarse_at(Index dx, Index dy) {
  return static_cast<std::size_t>(3 * (dy + 1) + dx + 1);
}

template <bool BothAxes, bool Symmetric>
void product_at(const Patch& patch, const CoarseRuns& out, Index i) {
  // Minus the row of R A. Sums start from -0, which the compiler may drop.
  std::array<double, 25> fine;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  unrolled<25>([&](auto n) { fine[n] = -0.0; });
  double row_sum = -0.0;
  unrolled<BothAxes ? 5 : 3>([&](auto e) {
    constexpr Index x = equation_offsets[e][0], y = equation_offsets[e][1];
    const Restricted& equation = patch.equations[e];
    const double share = e == 0 ? 1 : equation.share[i];
    double diagonal = equation.row_sum[i];
    row_sum += share * diagonal;
    unrolled<8>([&](auto k) {
      const double weight = equation.weights[k][i];
      diagonal += weight;
      fine[fine_at(x + band::neighbours[k].dx, y + band::neighbours[k].dy)] += share * weight;
    });
    fine[fine_at(x, y)] -= share * diagonal;
  });

  std::array<double, 9> coarse;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  unrolled<9>([&](auto n) { coarse[n] = -0.0; });
  unrolled<25>([&](auto n) {
    constexpr Index x = Index{n % 5} - 2, y = Index{n / 5} - 2;
    constexpr bool reached = BothAxes ? x * x + y * y < 8 : x * x < 4;
    constexpr bool odd_x = BothAxes && x % 2 != 0, odd_y = y % 2 != 0;
    constexpr Index left = BothAxes ? (x + 2) / 2 - 1 : x, below = (y + 2) / 2 - 1;
    if constexpr (reached && !odd_x && !odd_y) {
      coarse[coarse_at(left, below)] += fine[n];
    } else if constexpr (reached) {
      const Interpolated& node = patch.nodes[n / 5][n % 5];
      row_sum += fine[n] * node.deficit[i];
      unrolled<4>([&](auto corner) {
        constexpr std::size_t right = corner % 2, up = corner / 2;
        if constexpr ((odd_x || right == 0) && (odd_y || up == 0))
          coarse[coarse_at(left + Index{right}, below + Index{up})] += fine[n] * node.weights[up][right][i];
      });
    }
  });

  unrolled<8>([&](auto k) {
    constexpr band::Neighbour to = band::neighbours[k];
    if constexpr (!Symmetric || to.dy > 0 || (to.dy == 0 && to.dx > 0))
      out[k][i] = static_cast<float>(coarse[coarse_at(to.dx, to.dy)]);
  });
  out[8][i] = static_cast<float>(row_sum);
}

template <bool BothAxes, bool Symmetric>
void product(const Patch& patch, const CoarseRuns& out, Index count) {
  const Index padded = (count + 15) / 16 * 16;
#pragma omp simd
  for (Index i = 0; i < padded; ++i) product_at<BothAxes, Symmetric>(patch, out, i);
}

ELLIX_VECTORISED void product_kernel(const Patch patch, bool both_axes, bool symmetric, const CoarseRuns out,
                                     Index count) {
  if (both_axes)
    return symmetric ? product<true, true>(patch, out, count) : product<true, false>(patch, out, count);
  symmetric ? product<false, true>(patch, out, count) : product<false, false>(patch, out, count);
}

}  // namespace

void galerkin_product(const Patch& patch, bool both_axes, bool symmetric, const CoarseRuns& out,
                      Index count) {
  product_kernel(patch, both_axes, symmetric, out, count);
}

}  // namespace ellix::detail
