// Black-box coarsening: Alcouffe, Brandt, Dendy and Painter (1981), and Dendy (1982, 1983).
#include <algorithm>

#include "formula/simd.hpp"
#include "solve/multigrid/coarsening.hpp"
#include "solve/multigrid/galerkin.hpp"

namespace ellix::detail {
namespace {

using Triple = std::array<const float*, 3>;

/// `Count` arrays with an entry for each coarse column, and spare ones at both ends.
template <std::size_t Count>
class Runs {
public:
  explicit Runs(const SplitShape& shape) : stride_(shape.half() + 8), values_(Index{Count} * stride_ + 16) {}
  [[nodiscard]] double* operator[](std::size_t n) const noexcept {
    return values_.data() + 8 + static_cast<Index>(n) * stride_;
  }
  void set(Index i, const std::array<double, Count>& values) const noexcept {
    for (std::size_t n = 0; n < Count; ++n) (*this)[n][i] = values[n];
  }
  void copy(Index from, Index to) const noexcept {
    for (std::size_t n = 0; n < Count; ++n) (*this)[n][to] = (*this)[n][from];
  }
  void clear() const noexcept { std::ranges::fill(values_.span(), 0.0); }

private:
  Index stride_;
  Buffer<double> values_;
};

/// The nodes midway between two coarse ones, and those at the cells' centres.
enum Edge : std::size_t { low, high, deficit, restrict_low, restrict_high };
enum Centre : std::size_t { south_west, south_east, north_west, north_east, centre_deficit };
using Edges = Runs<5>;
using Centres = Runs<5>;

/// The stencils of edge nodes, as their weights toward the lower side and the upper one.
struct EdgeStencil {
  std::array<Triple, 2> outward;
  std::array<Triple, 2> inward;
  const float* row_sum;
  /// Those of the two coarse nodes.
  std::array<const float*, 2> row_sums;
};

template <class Real>
Real at_least(Real bound, Real value) {
  return value > bound ? value : bound;
}

/// Sums each stencil across the line of its two coarse nodes, and solves what is left.
template <bool Symmetric>
void collapse(const EdgeStencil s, const std::array<double*, 5> out, Index count) {
  const auto side = [](const Triple& weights, Index i) {
    return at_least(0.0F, weights[0][i] + weights[1][i] + weights[2][i]);
  };
  // A node that is tied to nothing follows the lower coarse node, which always exists.
  constexpr float tiny = 1e-36F;
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    const float lower = side(s.outward[0], i) + tiny, upper = side(s.outward[1], i);
    // A row sum that the coarse nodes have too, as along a Dirichlet side, lowers u at all three alike.
    const float share = lower / (lower + upper);
    const float common = share * s.row_sums[0][i] + (1 - share) * s.row_sums[1][i];
    const double own = at_least(0.0F, s.row_sum[i] - at_least(0.0F, common));
    const double links = static_cast<double>(lower) + upper;
    const double inverse = 1 / (links + own);
    out[deficit][i] = own * inverse;
    if constexpr (Symmetric) {
      out[low][i] = lower * inverse;
      out[high][i] = upper * inverse;
    } else {
      // Restriction follows the transpose, and interpolation the symmetric part.
      const double from_lower = side(s.inward[0], i), from_upper = side(s.inward[1], i);
      const double scale = links * inverse / (links + from_lower + from_upper);
      out[low][i] = (lower + from_lower) * scale;
      out[high][i] = (upper + from_upper) * scale;
      const double column = 1 / (at_least(links, from_lower + from_upper) + own);
      out[restrict_low][i] = from_lower * column;
      out[restrict_high][i] = from_upper * column;
    }
  }
}

ELLIX_VECTORISED void collapse_kernel(const EdgeStencil& stencil, bool symmetric, const Edges& out,
                                      Index count) {
  const std::array runs{out[0], out[1], out[2], out[3], out[4]};
  symmetric ? collapse<true>(stencil, runs, count) : collapse<false>(stencil, runs, count);
}

/// A centre solves its own equation, given the edge nodes below, above and beside it.
ELLIX_VECTORISED void centre_kernel(const Restricted equation, const Edges& south, const Edges& north,
                                    const Edges& sides, const Centres& centres, Index count) {
  const auto runs = [](const auto& all) { return std::array{all[0], all[1], all[2], all[3], all[4]}; };
  const std::array s = runs(south), n = runs(north), y = runs(sides), out = runs(centres);
  const auto& w = equation.weights;
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    const double west = w[0][i], east = w[1][i], down = w[2][i], up = w[3][i];
    const double sw = w[4][i], se = w[5][i], nw = w[6][i], ne = w[7][i], row_sum = equation.row_sum[i];
    const double inverse = 1 / (((west + east) + (down + up)) + ((sw + se) + (nw + ne)) + row_sum);
    out[south_west][i] = inverse * (sw + west * y[low][i] + down * s[low][i]);
    out[south_east][i] = inverse * (se + east * y[low][i + 1] + down * s[high][i]);
    out[north_west][i] = inverse * (nw + west * y[high][i] + up * n[low][i]);
    out[north_east][i] = inverse * (ne + east * y[high][i + 1] + up * n[high][i]);
    out[centre_deficit][i] = inverse * (row_sum + west * y[deficit][i] + east * y[deficit][i + 1] +
                                        down * s[deficit][i] + up * n[deficit][i]);
  }
}

ELLIX_VECTORISED void round_to_single(const double* values, float* out, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) out[i] = static_cast<float>(values[i]);
}

class Coarsener {
public:
  Coarsener(const SplitStencil& fine, const Transfers& transfers)
      : fine_(fine), transfers_(transfers), shape_(fine.grid.shape), runs_(shape_, {0, 9}) {}

  void fill(const SplitStencil& coarse) {
    const IndexRange rows = fine_.grid.rows();
    if (rows.size() == 0) return;
    const Index first = rows.begin + rows.begin % 2;
    find_edges(first - 2, even_[1]);
    find_edges(first, even_[2]);
    find_odd_row(first - 1);
    for (Index j = first; j < rows.end; j += 2) {
      std::rotate(even_.begin(), even_.begin() + 1, even_.end());
      std::swap(odd_[0], odd_[1]);
      std::swap(centres_[0], centres_[1]);
      keep(j, even_[1]);
      find_edges(j + 2, even_[2]);
      find_odd_row(j + 1);
      multiply(j, coarse);
    }
  }

private:
  [[nodiscard]] bool exists(Index j) const {
    return fine_.grid.periodic_y || (j >= 0 && j < fine_.grid.slabs.rows());
  }
  [[nodiscard]] std::size_t restriction(Edge side) const {
    return fine_.symmetric ? side : restrict_low + side;
  }

  [[nodiscard]] Restricted equation(Index j, Index parity, Index shift, const double* share) const {
    Restricted result{.row_sum = fine_.row_sum[j] + shape_.run(parity) + shift, .share = share};
    for (std::size_t k = 0; k < 8; ++k) result.weights[k] = fine_.weights(j, parity, k) + shift;
    return result;
  }

  void collapse_row(Index j, Direction along, const Edges& out) const {
    using Sides = std::array<std::array<std::size_t, 3>, 2>;
    const bool is_x = along == Direction::x;
    const Sides sides = is_x ? Sides{{{0, 4, 6}, {1, 5, 7}}} : Sides{{{2, 4, 5}, {3, 6, 7}}};
    const Index parity = is_x ? 1 : 0;
    EdgeStencil stencil{{}, {}, fine_.row_sum[j] + shape_.run(parity), {}};
    for (std::size_t side = 0; side < 2; ++side) {
      const Index step = side == 0 ? -1 : 1;
      stencil.row_sums[side] = is_x ? fine_.row_sum[j] + shape_.run(1, step) : fine_.row_sum[j + step];
      for (std::size_t n = 0; n < 3; ++n) {
        stencil.outward[side][n] = fine_.weights(j, parity, sides[side][n]);
        stencil.inward[side][n] = fine_.transposed(j, parity, sides[side][n]);
      }
    }
    collapse_kernel(stencil, fine_.symmetric, out, shape_.count(parity));
  }

  /// Across a seam, the spare odd entries stand for the even nodes on the other side.
  void find_edges(Index j, const Edges& out) const {
    if (!exists(j)) return out.clear();
    collapse_row(j, Direction::x, out);
    if (shape_.has_seam()) {
      out.set(-1, {1, 0, 0, 0, 0});
      out.set(shape_.count(1), {0, 1, 0, 0, 0});
    } else if (shape_.periodic) {
      out.copy(shape_.count(1) - 1, -1);
    }
  }

  /// The row between `even_[1]` and `even_[2]`.
  void find_odd_row(Index j) {
    const Edges& edges = odd_[1];
    const Centres& centres = centres_[1];
    const Index total = fine_.grid.slabs.rows();
    if (j < 0 || j == total) {
      edges.clear();
      centres.clear();
      if (!fine_.grid.periodic_y) return;
      if (total % 2 == 1) return find_seam_row(j);
    }
    const Index last = shape_.count(0) - 1;
    collapse_row(j, Direction::y, edges);
    keep(j, edges);
    if (shape_.periodic) {
      edges.copy(last, -1);
      edges.copy(0, last + 1);
    }
    centre_kernel(equation(j, 1, 0, nullptr), even_[1], even_[2], edges, centres, shape_.count(1));
    if (shape_.has_seam()) {
      centres.set(-1, {edges[low][last], 0, edges[high][last], 0, edges[deficit][last]});
      centres.set(last, {0, edges[low][0], 0, edges[high][0], edges[deficit][0]});
    } else if (shape_.periodic) {
      centres.copy(last, -1);
    }
  }

  /// With an odd number of periodic rows, the row beyond an end is a coarse one.
  void find_seam_row(Index j) {
    const Edges row(shape_);
    find_edges(j, row);
    for (Index i = -1; i <= shape_.count(0); ++i) {
      odd_[1][j < 0 ? low : high][i] = 1;
      centres_[1][j < 0 ? south_west : north_west][i] = row[low][i];
      centres_[1][j < 0 ? south_east : north_east][i] = row[high][i];
      centres_[1][centre_deficit][i] = row[deficit][i];
    }
  }

  void keep(Index j, const Edges& edges) const {
    const auto store = [&](const SplitRows& to, std::size_t lower) {
      round_to_single(edges[lower], to[j], shape_.count(0));
      round_to_single(edges[lower + 1] - 1, to[j] + shape_.half() - 1, shape_.count(0) + 1);
    };
    store(transfers_.interpolation, low);
    if (!fine_.symmetric) store(transfers_.restriction, restrict_low);
  }

  void multiply(Index j, const SplitStencil& coarse) {
    Patch patch;
    patch.equations = {equation(j, 0, 0, nullptr), equation(j - 1, 0, 0, odd_[0][restriction(high)]),
                       equation(j + 1, 0, 0, odd_[1][restriction(low)]),
                       equation(j, 1, -1, even_[1][restriction(high)] - 1),
                       equation(j, 1, 0, even_[1][restriction(low)])};
    for (std::size_t y = 0; y < 5; ++y) {
      for (std::size_t x = 0; x < 5; ++x) {
        const Index shift = static_cast<Index>(x / 2) - 1;
        if (x % 2 == 1 && y % 2 == 1) {
          const Centres& c = centres_[y / 2];
          patch.nodes[y][x] = {{{{c[south_west] + shift, c[south_east] + shift},
                                 {c[north_west] + shift, c[north_east] + shift}}},
                               c[centre_deficit] + shift};
        } else {
          const Edges& e = y % 2 == 1 ? odd_[y / 2] : even_[y / 2];
          patch.nodes[y][x] = {{{{e[low] + shift, e[high] + shift}, {e[high] + shift, nullptr}}},
                               e[deficit] + shift};
        }
      }
    }
    CoarseRuns out{};
    for (std::size_t k = 0; k < out.size(); ++k) out[k] = runs_[static_cast<Index>(k)];
    galerkin_product(patch, true, fine_.symmetric, out, shape_.count(0));
    for (std::size_t k = 0; k < out.size(); ++k) {
      const SplitRows& band = k < 8 ? coarse.links[k] : coarse.row_sum;
      if (!band) continue;
      split(coarse.grid.shape, out[k], band[j / 2]);
      coarse.grid.shape.wrap(band[j / 2]);
    }
  }

  const SplitStencil& fine_;
  const Transfers& transfers_;
  SplitShape shape_;
  SplitRows runs_;
  /// The fine rows round the coarse one, from the lowest up.
  std::array<Edges, 3> even_{Edges(shape_), Edges(shape_), Edges(shape_)};
  std::array<Edges, 2> odd_{Edges(shape_), Edges(shape_)};
  std::array<Centres, 2> centres_{Centres(shape_), Centres(shape_)};
};

}  // namespace

SplitStencil coarsen_both_axes(const SplitStencil& fine, Transfers& transfers) {
  transfers.interpolation = SplitRows(fine.grid.shape, fine.grid.rows());
  transfers.restriction =
      fine.symmetric ? transfers.interpolation : SplitRows(fine.grid.shape, fine.grid.rows());
  SplitStencil coarse(fine.grid.coarsened(true), true, fine.symmetric);
  Coarsener(fine, transfers).fill(coarse);
  return coarse;
}

}  // namespace ellix::detail
