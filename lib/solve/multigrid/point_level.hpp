#pragma once

#include "assemble/stencil/stencil.hpp"
#include "solve/multigrid/point_kernels.hpp"
#include "solve/multigrid/smooth_coarsening.hpp"

namespace ellix::detail {

/// Split rows for a slab and the row on each side of it.
class SplitRows {
public:
  SplitRows() = default;
  /// With `stages` > 0 it is a window: it keeps only the rows that a wavefront of so many stages has in
  /// flight, and so stays in the cache.
  SplitRows(const SplitShape& shape, IndexRange rows, Index stages = 0);

  [[nodiscard]] float* operator[](Index j) const noexcept;
  /// Fetches the rows next to the slab.
  void exchange(const Halo& halo) const;

private:
  static constexpr Index lead_in = 16;

  IndexRange rows_{};
  Index stride_ = 0;
  /// The rows kept at each end, and in the ring between; zero if all are kept.
  Index kept_ = 0;
  Buffer<float> values_{};
};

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

  SplitShape shape;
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
