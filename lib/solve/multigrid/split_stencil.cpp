#include "solve/multigrid/split_stencil.hpp"

#include <cmath>

#include <utility>

#include "formula/simd.hpp"

namespace ellix::detail {
namespace {

/// Adds as much to two opposite weights as makes neither negative. A side's node has no weight outward, and
/// must not get one.
ELLIX_VECTORISED void add_diffusion(float* low, float* high, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    const float least = low[i] < high[i] ? low[i] : high[i];
    const float added = least < 0 ? -least : 0;
    low[i] += low[i] != 0 ? added : 0;
    high[i] += high[i] != 0 ? added : 0;
  }
}

ELLIX_VECTORISED bool agree(const float* a, const float* b, float share, Index count) {
  int faults = 0;
#pragma omp simd reduction(| : faults)
  for (Index i = 0; i < count; ++i)
    faults |= static_cast<int>(std::abs(a[i] - b[i]) > share * std::abs(a[i]));
  return faults == 0;
}

/// The links that a symmetric stencil stores.
bool points_forward(std::size_t k) {
  const auto [name, dx, dy] = band::neighbours[k];
  return dy > 0 || (dy == 0 && dx > 0);
}

}  // namespace

LevelGrid LevelGrid::coarsened(bool columns_too) const {
  LevelGrid coarse = *this;
  if (columns_too) coarse.shape.columns = shape.count(0);
  for (Index& start : coarse.slabs.starts) start = (start + 1) / 2;
  return coarse;
}

SplitStencil::SplitStencil(LevelGrid level_grid, bool has_corners, bool is_symmetric)
    : grid(std::move(level_grid)),
      corners(has_corners),
      symmetric(is_symmetric),
      row_sum(grid.shape, grid.rows(), halo_depth),
      zeros_(grid.shape, {0, 1}) {
  for (std::size_t k = 0; k < neighbours(); ++k) {
    if (!symmetric || points_forward(k)) links[k] = SplitRows(grid.shape, grid.rows(), halo_depth);
  }
}

void SplitStencil::upwind_row(Index j) const {
  const Index count = grid.shape.half() + grid.shape.count(1);
  add_diffusion(links[band::west][j], links[band::east][j], count);
  add_diffusion(links[band::south][j], links[band::north][j], count);
}

void SplitStencil::load_row(const Stencil& stencil, Index j, double scale) const {
  const StencilRow row = stencil.row(j);
  split(grid.shape, row[band::row_sum], scale, row_sum[j]);
  for (std::size_t k = 0; k < neighbours(); ++k) {
    if (stores(k)) split(grid.shape, row[band::neighbours[k].name], scale, links[k][j]);
  }
}

void SplitStencil::load(const Stencil& stencil, double scale, bool upwind) {
  const SplitShape& shape = grid.shape;
  for (Index j = grid.rows().begin; j < grid.rows().end; ++j) {
    load_row(stencil, j, scale);
    if (upwind && !symmetric) upwind_row(j);
    for (std::size_t k = 0; k < neighbours(); ++k) {
      const band::Neighbour to = band::neighbours[k];
      const auto move_to_row_sum = [&](Index i) {
        const Index at = shape.position(i);
        row_sum[j][at] += stores(k) ? std::exchange(links[k][j][at], 0.0F)
                                    : static_cast<float>(scale * stencil.bands[to.name].row(j)[i]);
      };
      if (!grid.periodic_y && (j + to.dy < 0 || j + to.dy == grid.slabs.rows())) {
        for (Index i = 0; i < shape.columns; ++i) move_to_row_sum(i);
      } else if (!shape.periodic && to.dx != 0) {
        move_to_row_sum(to.dx < 0 ? 0 : shape.columns - 1);
      }
      if (stores(k)) shape.wrap(links[k][j]);
    }
    shape.wrap(row_sum[j]);
  }
  exchange();
}

bool SplitStencil::is_symmetric_to(float share) const {
  bool close = true;
  for (Index j = grid.rows().begin; j < grid.rows().end && close; ++j) {
    for (std::size_t k = 0; k < neighbours(); ++k) {
      for (Index parity = 0; parity < 2 && points_forward(k); ++parity)
        close =
            close && agree(weights(j, parity, k), transposed(j, parity, k), share, grid.shape.count(parity));
    }
  }
  return !grid.comm.any(!close);
}

std::vector<RowPart> SplitStencil::linked_parts() const {
  // Rows are searched in blocks. A transfer reaches two rows, and less than a block.
  constexpr Index block = 16;
  constexpr Index reach = 2;
  const SplitShape& shape = grid.shape;
  const IndexRange rows = grid.rows();
  std::vector parts(static_cast<std::size_t>(rows.size()), RowPart{0, shape});
  if (shape.periodic) return parts;
  const auto is_linked = [&](Index j, Index first) {
    int found = 0;
    for (const SplitRows& link : links) {
      if (!link) continue;
      const float* even = link[j] + first;
      const float* odd = even + shape.half();
#pragma omp simd reduction(| : found)
      for (Index i = 0; i < block; ++i)
        found |= static_cast<int>(even[i] != 0) | static_cast<int>(odd[i] != 0);
    }
    return found != 0;
  };
  std::vector<IndexRange> linked;
  for (Index j = rows.begin - reach; j < rows.end + reach; ++j) {
    IndexRange& entries = linked.emplace_back(IndexRange{0, (shape.count(0) + block - 1) / block * block});
    while (entries.size() > 0 && !is_linked(j, entries.begin)) entries.begin += block;
    while (entries.size() > 0 && !is_linked(j, entries.end - block)) entries.end -= block;
  }
  for (std::size_t n = 0; n < parts.size(); ++n) {
    IndexRange hull{shape.count(0), 0};
    for (const IndexRange& entries : std::span(&linked[n], 2 * reach + 1)) {
      if (entries.size() > 0) hull = {std::min(hull.begin, entries.begin), std::max(hull.end, entries.end)};
    }
    const Index first = hull.end > 0 ? std::max<Index>(hull.begin - block, 0) : 0;
    parts[n] = {first, {std::min(2 * (hull.end + block), shape.columns) - 2 * first, false, shape.columns}};
  }
  return parts;
}

void SplitStencil::make_symmetric() {
  symmetric = true;
  for (std::size_t k = 0; k < neighbours(); ++k) {
    if (!points_forward(k)) links[k] = {};
  }
}

void SplitStencil::exchange() const {
  const Halo halo = grid.halo();
  row_sum.exchange(halo);
  for (const SplitRows& link : links) {
    if (link) link.exchange(halo);
  }
}

}  // namespace ellix::detail
