#include "solve/multigrid/point_level.hpp"

namespace ellix::detail {

SplitRows::SplitRows(const SplitShape& shape, IndexRange rows, Index stages)
    : rows_(rows),
      stride_(2 * shape.half()),
      kept_(stages > 0 && rows.size() > 3 * (stages + 2) ? stages + 2 : 0) {
  values_ = Buffer<float>(lead_in + stride_ * (kept_ > 0 ? 3 * kept_ : rows.size() + 2));
}

float* SplitRows::operator[](Index j) const noexcept {
  Index slot = j - rows_.begin + 1;
  if (kept_ > 0 && slot >= kept_) {
    const Index from_top = rows_.end - j;
    slot = from_top < kept_ ? kept_ + from_top : 2 * kept_ + j % kept_;
  }
  return values_.data() + lead_in + slot * stride_;
}

void SplitRows::exchange(const Halo& halo) const {
  const SplitRows& row = *this;
  halo.exchange(row[rows_.begin], row[rows_.end - 1], row[rows_.begin - 1], row[rows_.end], stride_);
}

PointLevel::PointLevel(const Stencil& stencil, const LastShares& shares, double scale, Index stages)
    : shape{stencil.columns, stencil.periodic_x, static_cast<float>(shares.column)},
      rows(stencil.rows()),
      halo(stencil.halo()),
      r(shape, rows),
      z(shape, rows, stages),
      last_row_(stencil.slabs.rows() - 1),
      last_row_share_(static_cast<float>(shares.row)),
      scale_(scale),
      has_row_sum_(!stencil.bands[band::row_sum].is_zero()),
      x_faces_(shape, rows, stages),
      south_faces_(shape, rows, stages),
      row_sum_(has_row_sum_ ? SplitRows(shape, rows, stages) : SplitRows()),
      scratch_(shape, {0, 0}) {
  if (stages > 0) return;
  for (Index j = rows.begin; j < rows.end; ++j) load_weights(stencil, j);
}

void PointLevel::load_weights(const Stencil& stencil, Index j) const {
  const Index n = shape.columns;
  const StencilRow row = stencil.row(j);
  split(shape, row[band::west], scale_, n, x_faces_[j]);
  x_faces_[j][n % 2 * shape.half() + n / 2] = static_cast<float>(scale_ * row[band::east][n - 1]);
  split(shape, row[band::south], scale_, n, south_faces_[j]);
  if (j + 1 == rows.end) split(shape, row[band::north], scale_, n, south_faces_[j + 1]);
  if (has_row_sum_) split(shape, row[band::row_sum], scale_, n, row_sum_[j]);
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
