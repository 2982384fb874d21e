#pragma once

#include "assemble/stencil/stencil.hpp"
#include "solve/multigrid/point_kernels.hpp"
#include "solve/multigrid/smooth_coarsening.hpp"

namespace ellix::detail {

/// One level of the point multigrid: scale * A z = r, in single precision.
class PointLevel {
public:
  /// A level with `stages` > 0 keeps its weights and z in windows, and must `load_weights` in each pass.
  /// Not collective.
  PointLevel(const Stencil& stencil, const LastShares& shares, double scale, Index stages);

  void load_weights(const Stencil& stencil, Index j) const;
  /// Relaxes the red nodes of row j if `step` is even, and the black ones if it is odd.
  void relax_row(int step, Index j) const;
  void residual_row(Index j, float* out) const;
  /// Sets row j / 2 of the coarse level's r from `source`, if j is even.
  void restrict_row(const SplitRows& source, Index j, const PointLevel& coarse) const;
  void interpolate_row(const PointLevel& coarse, Index j, bool add) const;

  PointShape shape;
  IndexRange rows;
  Halo halo;
  SplitRows r;
  SplitRows z;

private:
  [[nodiscard]] SplitWeights weights(Index j) const noexcept;
  [[nodiscard]] SplitTriple around(Index j) const noexcept { return {z[j - 1], z[j], z[j + 1]}; }
  /// The share that the odd row j takes from an even row next to it.
  [[nodiscard]] float share_of(Index j) const noexcept { return j == last_row_ ? last_row_share_ : 0.5F; }

  Index last_row_;
  float last_row_share_;
  double scale_;
  bool has_row_sum_;
  SplitRows x_faces_;
  SplitRows south_faces_;
  SplitRows row_sum_;
  SplitRows scratch_;
};

}  // namespace ellix::detail
