#pragma once

#include <memory>
#include <vector>

#include "assemble/stencil/stencil.hpp"
#include "solve/preconditioner.hpp"

namespace ellix::detail {

/// A V-cycle that solves whole rows at a time and coarsens only across them. That holds up under jumps,
/// grading and anisotropy of either direction, and no line crosses a rank. It is symmetric if the stencil is.
class LineMultigrid final : public Preconditioner {
public:
  /// The level that is solved exactly. A few rows cannot hold the channels of a rough medium, a wave or an
  /// eddy, so those need a strip of some dozens.
  enum class Bottom { row, strip };

  /// Shares the stencil's arrays. If it is `convective`, every level is upwinded across the rows, has five
  /// points, and is swept along the flow too. Collective.
  explicit LineMultigrid(const Stencil& stencil, bool convective = false, Bottom bottom = Bottom::row);

  void apply(const double* b, double* x) override { cycle(0, b, x); }

  /// An estimate of the memory that it takes.
  [[nodiscard]] static double bytes_per_unknown(const Stencil& stencil) noexcept {
    return (stencil.symmetric ? 72 : 120) + (stencil.periodic_x ? 16 : 0);
  }

private:
  struct Level {
    Stencil stencil;
    SlabWithHalo halo;
    Buffer<double> factors{};
    /// Unused on the finest level, which works on the caller's.
    Buffer<double> b{};
    Buffer<double> x{};
  };

  void add_level(const Stencil& stencil);
  void cycle(std::size_t depth, const double* b, double* x);

  bool convective_;
  std::vector<Level> levels_;
  /// Null where the coarsest level is one row.
  std::unique_ptr<Preconditioner> strip_;
};

}  // namespace ellix::detail
