#include "solve/multigrid/point_level.hpp"

namespace ellix::detail {

namespace {

SplitRows rows_for(const SplitShape& shape, IndexRange rows, Index stages) {
  return stages > 0 ? SplitRows::window(shape, rows, stages) : SplitRows(shape, rows);
}

}  // namespace

PointLevel::PointLevel(const Stencil& stencil, const LastShares& shares, double scale, Index stages)
    : shape{{stencil.columns, stencil.periodic_x}, static_cast<float>(shares.column)},
      rows(stencil.rows()),
      halo(stencil.halo()),
      r(shape, rows),
      z(rows_for(shape, rows, stages)),
      last_row_(stencil.slabs.rows() - 1),
      last_row_share_(static_cast<float>(shares.row)),
      scale_(scale),
      has_row_sum_(!stencil.bands[band::row_sum].is_zero()),
      x_faces_(rows_for(shape, rows, stages)),
      south_faces_(rows_for(shape, rows, stages)),
      row_sum_(has_row_sum_ ? rows_for(shape, rows, stages) : SplitRows()),
      scratch_(shape, {0, 0}) {
  if (stages > 0) return;
  for (Index j = rows.begin; j < rows.end; ++j) load_weights(stencil, j);
}

void PointLevel::load_weights(const Stencil& stencil, Index j) const {
  const Index n = shape.columns;
  const StencilRow row = stencil.row(j);
  split(shape, row[band::west], scale_, x_faces_[j]);
  x_faces_[j][n % 2 * shape.half() + n / 2] = static_cast<float>(scale_ * row[band::east][n - 1]);
  split(shape, row[band::south], scale_, south_faces_[j]);
  if (j + 1 == rows.end) split(shape, row[band::north], scale_, south_faces_[j + 1]);
  if (has_row_sum_) split(shape, row[band::row_sum], scale_, row_sum_[j]);
}

SplitWeights PointLevel::weights(Index j) const noexcept {
  return {x_faces_[j], south_faces_[j], south_faces_[j + 1], has_row_sum_ ? row_sum_[j] : nullptr};
}

// The first colour is the one whose nodes lie midway between two coarse ones, where interpolation is worst.
void PointLevel::relax_row(int step, Index j) const {
  relax(shape, weights(j), around(j), r[j], (j + step + 1) % 2);
}

void PointLevel::residual_row(Index j, float* out) const {
  residual(shape, weights(j), around(j), r[j], out);
}

void PointLevel::restrict_row(const SplitRows& source, Index j, const PointLevel& coarse) const {
  if (j % 2 == 1) return;
  restrict_rows(shape, {source[j - 1], 0.5F, source[j], source[j + 1], share_of(j + 1)}, scratch_[0],
                coarse.shape, coarse.r[j / 2]);
}

void PointLevel::interpolate_row(const PointLevel& coarse, Index j, bool add) const {
  const float* below = coarse.z[j / 2];
  const RowMix mix = j % 2 == 0 ? RowMix{below, 1, nullptr, below, 0}
                                : RowMix{below, share_of(j), nullptr, coarse.z[j / 2 + 1], 0.5F};
  interpolate_rows(coarse.shape, mix, scratch_[0], shape, add, z[j]);
}

}  // namespace ellix::detail
