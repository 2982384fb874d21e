#pragma once

#include <memory>
#include <vector>

#include "solve/multigrid/black_box.hpp"
#include "solve/multigrid/point_level.hpp"

namespace ellix::detail {

/// The fast multigrid, for smooth and nearly isotropic diffusion: F-cycles with red-black relaxation in
/// single precision. From the first level that is too rough or too small for that, `BlackBoxMultigrid` takes
/// over. It stands beside that because it stores no transfers and no finest level, and so takes a third of
/// the memory and of the time.
class PointMultigrid final : public FusedIteration {
public:
  /// The stencil must outlive it, and `largest_weight` is its `weight_if_smooth`. Collective.
  PointMultigrid(const Stencil& stencil, double largest_weight);

  void apply(const double* b, double* x) override;

  void start(const double* b, double* x) override;
  /// Corrects x by one cycle. The correction, the new residual in double precision and its restriction are
  /// one pass over the finest level.
  Step step() override;

  static constexpr double bytes_per_unknown = 20;

private:
  void solve_coarse(std::size_t depth, bool revisit);
  void solve_coarsest();
  void smooth(std::size_t depth, bool add, bool restrict_residual);
  /// The `error` that it gives is the size of the correction.
  Step correct_finest(bool with_residual);

  const Stencil& stencil_;
  double scale_;
  std::vector<PointLevel> levels_;
  std::vector<SplitRows> residual_windows_;
  Stencil coarsest_stencil_;
  std::unique_ptr<BlackBoxMultigrid> coarsest_;
  Buffer<double> coarsest_b_;
  Buffer<double> coarsest_x_;
  Buffer<double> row_;
  SlabWithHalo x_rows_;

  const double* b_ = nullptr;
  double* x_ = nullptr;
  bool x_is_zero_ = true;
  int cycles_ = 0;
  double last_correction_ = 0;
  /// Brings the residual to about one, so that no unit can overflow single precision.
  double b_scale_ = 1;
  double b_squares_ = 0;
};

}  // namespace ellix::detail
