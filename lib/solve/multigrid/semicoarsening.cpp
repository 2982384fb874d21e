#include "solve/multigrid/semicoarsening.hpp"

#include <algorithm>

#include "formula/simd.hpp"
#include "solve/multigrid/line_solve.hpp"

namespace ellix::detail {
namespace {

/// The bands toward the row below (side 0) or above (side 1), for dx = -1, 0, 1.
constexpr std::array<std::array<band::Name, 3>, 2> toward{
    {{band::south_west, band::south, band::south_east}, {band::north_west, band::north, band::north_east}}};

/// A row with one more entry at each end: zero, or the other end's.
class PaddedRow {
public:
  explicit PaddedRow(Index size) : size_(size), values_(size + 16) {}
  [[nodiscard]] double* data() const noexcept { return values_.data() + 8; }
  void wrap(bool periodic) const noexcept {
    data()[-1] = periodic ? data()[size_ - 1] : 0;
    data()[size_] = periodic ? data()[0] : 0;
  }

private:
  Index size_;
  Buffer<double> values_;
};

/// The weights of one row toward another, for dx = -1, 0, 1.
using Triple = std::array<BandRow, 3>;

/// What eliminating one odd row involves.
struct OddRow {
  Triple own;
  /// The line's diagonal, its weights toward each side, and the interpolation from each side.
  const double* diagonal;
  std::array<Triple, 2> outward;
  std::array<const double*, 2> interpolation;
  /// 1 - the sum of the two interpolation weights.
  const double* deficit;
};

/// Adds to a coarse row what passes through the odd row next to it: `inward` are the even row's weights
/// toward the odd one, which has it on `side`. A weight is minus an entry of
///   A(even, odd) P + R A(odd, even) + R A(odd, odd) P.
ELLIX_VECTORISED void add_through(const OddRow odd, std::size_t side, const Triple inward,
                                  const double* restriction, const std::array<double*, 3> across,
                                  double* west, double* east, double* row_sum, Index n) {
  const double* near = odd.interpolation[side];
  const double* far = odd.interpolation[1 - side];
  const Triple back = odd.outward[side];
  const Triple on = odd.outward[1 - side];
#pragma omp simd
  for (Index i = 0; i < n; ++i) {
    const double r = restriction[i];
    const double left = inward[0][i] + r * odd.own[0][i];
    const double right = inward[2][i] + r * odd.own[2][i];
    across[0][i] = left * far[i - 1] + r * on[0][i];
    across[1][i] = (inward[1][i] - r * odd.diagonal[i]) * far[i] + r * on[1][i];
    across[2][i] = right * far[i + 1] + r * on[2][i];
    west[i] += left * near[i - 1] + r * back[0][i];
    east[i] += right * near[i + 1] + r * back[2][i];
    row_sum[i] +=
        inward[0][i] * odd.deficit[i - 1] + inward[1][i] * odd.deficit[i] + inward[2][i] * odd.deficit[i + 1];
  }
}

ELLIX_VECTORISED void add_band(BandRow band, double* sum, Index n) {
#pragma omp simd
  for (Index i = 0; i < n; ++i) sum[i] += band[i];
}

/// Empty bands. A symmetric stencil stores each weight once, for both of the nodes that it joins.
Stencil coarse_layout(const Stencil& fine) {
  Stencil coarse{.comm = fine.comm,
                 .columns = fine.columns,
                 .slabs = halved(fine.slabs),
                 .periodic_x = fine.periodic_x,
                 .periodic_y = fine.periodic_y,
                 .corners = true,
                 .symmetric = fine.symmetric};
  const Index n = coarse.columns;
  const IndexRange rows = coarse.rows();
  coarse.bands[band::row_sum] = Band(n, rows);
  for (const auto& [name, dx, dy] : band::neighbours) {
    if (!fine.symmetric) {
      coarse.bands[name] = Band(n, rows);
    } else if (dy > 0 || (dy == 0 && dx > 0)) {
      const Band shared(n + 2, {rows.begin - 1, rows.end});
      coarse.bands[name] = shared.part(1, n, 0, rows);
      for (const band::Neighbour& opposite : band::neighbours) {
        if (opposite.dx == -dx && opposite.dy == -dy)
          coarse.bands[opposite.name] = shared.part(1 - dx, n, -dy, rows);
      }
    }
  }
  return coarse;
}

class Coarsener {
public:
  Coarsener(const Stencil& fine, double* factors)
      : fine_(fine), rows_(fine), n_(fine.columns), factors_(factors), zeros_(n_), scratch_(8 * n_) {}

  void fill(Stencil& coarse) {
    for (Index row = coarse.rows().begin; row < coarse.rows().end; ++row) fill_row(coarse, row);
  }

private:
  [[nodiscard]] Triple triple(const StencilRow& row, std::size_t side) const {
    const BandRow zero{zeros_.data()};
    return {row.corners ? row[toward[side][0]] : zero, row[toward[side][1]],
            row.corners ? row[toward[side][2]] : zero};
  }

  [[nodiscard]] bool exists(Index j) const { return fine_.periodic_y || (j >= 0 && j < fine_.slabs.rows()); }
  [[nodiscard]] bool is_odd(Index j) const { return (j + fine_.slabs.rows()) % fine_.slabs.rows() % 2 == 1; }

  /// Adds the weights toward one side to `inside`, or to `outside` where they leave the box.
  void split(const Triple& weights, bool row_exists, double* inside, double* outside) const {
    for (std::size_t d = fine_.corners ? 0 : 1; d < (fine_.corners ? 3 : 2); ++d) {
      add_band(weights[d], row_exists ? inside : outside, n_);
    }
    if (!row_exists || fine_.periodic_x) return;
    inside[0] -= weights[0][0];
    outside[0] += weights[0][0];
    inside[n_ - 1] -= weights[2][n_ - 1];
    outside[n_ - 1] += weights[2][n_ - 1];
  }

  void prepare_odd_row(Index j) {
    if (j == prepared_) return;
    prepared_ = j;
    const StencilRow row = rows_.row(j);
    double* diagonal = scratch_.data();
    line_row_sum(row, diagonal);
    const IndexRange mine = fine_.rows();
    line_ = line_of(row, mine.contains(j) ? factors_ + (j - mine.begin) * factor_size(n_, row.periodic)
                                          : scratch_.data() + n_);
    if (!mine.contains(j)) factor(line_, diagonal);
    add_band(row[band::west], diagonal, n_);
    add_band(row[band::east], diagonal, n_);

    double* deficit = deficit_.data();
    for (Index i = 0; i < n_; ++i) deficit[i] = row[band::row_sum][i];
    if (!row.periodic) {
      deficit[0] += row[band::west][0];
      deficit[n_ - 1] += row[band::east][n_ - 1];
    }
    odd_ = {{row[band::west], {}, row[band::east]}, diagonal, {}, {}, deficit};
    for (std::size_t side = 0; side < 2; ++side) {
      const bool reaches = exists(side == 0 ? j - 1 : j + 1);
      double* weights = interpolation_[side].data();
      std::fill_n(weights, n_, 0.0);
      split(triple(row, side), reaches, weights, deficit);
      solve(line_, weights);
      interpolation_[side].wrap(row.periodic);
      odd_.outward[side] =
          reaches ? triple(row, side) : Triple{{{zeros_.data()}, {zeros_.data()}, {zeros_.data()}}};
      odd_.interpolation[side] = weights;
    }
    solve(line_, deficit);
    deficit_.wrap(row.periodic);
    if (!fine_.symmetric) factor_transpose(row, diagonal);
  }

  void factor_transpose(const StencilRow& row, const double* diagonal) {
    double* west = scratch_.data() + 3 * n_;
    double* east = west + n_;
    double* row_sum = restriction_.data();
    for (Index i = 0; i < n_; ++i) {
      west[i] = i > 0 || row.periodic ? row[band::east][i > 0 ? i - 1 : n_ - 1] : 0;
      east[i] = i + 1 < n_ || row.periodic ? row[band::west][i + 1 < n_ ? i + 1 : 0] : 0;
      row_sum[i] = diagonal[i] - west[i] - east[i];
    }
    transposed_ = {{west}, {east}, n_, row.periodic, east + n_};
    factor(transposed_, row_sum);
  }

  /// For the even row on `side` of the prepared odd row.
  const double* restriction(std::size_t side, const Triple& inward) {
    if (fine_.symmetric) return odd_.interpolation[side];
    double* sums = restriction_.data();
    for (Index i = 0; i < n_; ++i) sums[i] = inward[1][i];
    for (Index i = 1; i < n_; ++i) sums[i] += inward[2][i - 1];
    for (Index i = 1; i < n_; ++i) sums[i - 1] += inward[0][i];
    if (fine_.periodic_x) {
      sums[0] += inward[2][n_ - 1];
      sums[n_ - 1] += inward[0][0];
    }
    solve(transposed_, sums);
    return sums;
  }

  void fill_row(Stencil& coarse, Index coarse_row) {
    const Index j = 2 * coarse_row;
    const StencilRow row = fine_.row(j);
    double* west = west_.data();
    double* east = east_.data();
    double* row_sum = coarse.bands[band::row_sum].values(coarse_row);
    for (Index i = 0; i < n_; ++i) {
      west[i] = row[band::west][i];
      east[i] = row[band::east][i];
      row_sum[i] = row[band::row_sum][i];
    }
    // Whatever leaves the box becomes row sum, so no coarse weight points outward.
    if (!row.periodic) row_sum[0] += west[0], row_sum[n_ - 1] += east[n_ - 1];

    for (std::size_t side = 0; side < 2; ++side) {
      const Index next = side == 0 ? j - 1 : j + 1;
      const Triple inward = triple(row, side);
      std::array<double*, 3> across{};
      for (std::size_t d = 0; d < 3; ++d) across[d] = coarse.bands[toward[side][d]].values(coarse_row);
      if (!exists(next)) {
        split(inward, false, nullptr, row_sum);
        continue;
      }
      if (is_odd(next)) {
        prepare_odd_row(next);
        add_through(odd_, 1 - side, inward, restriction(1 - side, inward), across, west, east, row_sum, n_);
      } else {
        // With an odd number of periodic rows, two even ones meet at the seam.
        for (std::size_t d = 0; d < 3; ++d) {
          for (Index i = 0; i < n_; ++i) across[d][i] = inward[d][i];
        }
      }
      if (row.periodic) continue;
      row_sum[0] += inward[0][0];
      row_sum[n_ - 1] += inward[2][n_ - 1];
      across[0][0] = across[2][n_ - 1] = 0;
    }
    if (!row.periodic) west[0] = east[n_ - 1] = 0;
    std::copy_n(west, n_, coarse.bands[band::west].values(coarse_row));
    std::copy_n(east, n_, coarse.bands[band::east].values(coarse_row));
  }

  const Stencil& fine_;
  RowsWithHalo rows_;
  Index n_;
  double* factors_;
  Buffer<double> zeros_;
  Buffer<double> scratch_;
  std::array<PaddedRow, 2> interpolation_{PaddedRow(n_), PaddedRow(n_)};
  PaddedRow deficit_{n_};
  PaddedRow restriction_{n_};
  PaddedRow west_{n_};
  PaddedRow east_{n_};
  Index prepared_ = -2;
  OddRow odd_{};
  RowSystem line_{};
  RowSystem transposed_{};
};

/// A single periodic row is its own neighbour above and below.
void join_ends(Stencil& stencil) {
  const Index n = stencil.columns;
  std::array<Band, band::count> joined;
  for (Band& band : joined) band = Band(n, stencil.rows());
  for (Index j = stencil.rows().begin; j < stencil.rows().end; ++j) {
    add_band(stencil.bands[band::row_sum].row(j), joined[band::row_sum].values(j), n);
    for (const auto& [name, dx, dy] : band::neighbours) {
      if (dx != 0)
        add_band(stencil.bands[name].row(j), joined[dx < 0 ? band::west : band::east].values(j), n);
    }
  }
  stencil.bands = joined;
  stencil.periodic_y = false;
}

}  // namespace

Slabs halved(const Slabs& slabs) {
  Slabs coarse = slabs;
  for (Index& start : coarse.starts) start = (start + 1) / 2;
  return coarse;
}

Stencil semicoarsen(const Stencil& fine, double* factors) {
  Coarsener coarsener(fine, factors);
  Stencil coarse{.comm = fine.comm};
  fine.comm.together([&] {
    coarse = coarse_layout(fine);
    coarsener.fill(coarse);
    if (coarse.periodic_y && coarse.slabs.rows() == 1) join_ends(coarse);
  });
  return coarse;
}

Stencil without_corners(const Stencil& stencil) {
  Stencil lumped = stencil;
  lumped.corners = false;
  for (const auto& [name, dx, dy] : std::span(band::neighbours).subspan(4)) {
    lumped.bands[name] = {};
    for (const band::Name edge : {dx < 0 ? band::west : band::east, dy < 0 ? band::south : band::north}) {
      lumped.bands[edge].make_own_array();
      for (Index j = stencil.rows().begin; j < stencil.rows().end; ++j) {
        add_band(stencil.bands[name].row(j), lumped.bands[edge].values(j), stencil.columns);
      }
    }
  }
  return lumped;
}

Stencil upwinded(const Stencil& stencil) {
  Stencil copy = stencil;
  copy.shortcut = Shortcut::none;
  copy.bands[band::south].make_own_array();
  copy.bands[band::north].make_own_array();
  for (Index j = copy.rows().begin; j < copy.rows().end; ++j) {
    double* south = copy.bands[band::south].values(j);
    double* north = copy.bands[band::north].values(j);
    for (Index i = 0; i < copy.columns; ++i) {
      // A side's node has no weight outward, and must not get one.
      const double added = std::max({0.0, -south[i], -north[i]});
      if (south[i] != 0) south[i] += added;
      if (north[i] != 0) north[i] += added;
    }
  }
  return copy;
}

}  // namespace ellix::detail
