#pragma once

#include <vector>

#include "assemble/stencil/stencil.hpp"
#include "solve/preconditioner.hpp"

namespace ellix::detail {

/// The exact inverse of a stencil with few rows: banded elimination without pivoting, column by column, on
/// the first rank. It works on weights and row sum, so that high contrast cancels nothing. A singular stencil
/// gets one of its solutions.
class StripLu final : public Preconditioner {
public:
  /// Collective.
  explicit StripLu(const Stencil& stencil);

  void apply(const double* b, double* x) override;

  /// How many numbers the factors have.
  [[nodiscard]] static double entries(const Stencil& stencil) noexcept;

private:
  void load(const Stencil& stencil, const std::vector<double>& bands);

  Comm comm_;
  Slabs slabs_;
  /// All rows on the first rank.
  Slabs gathered_;
  Index columns_;
  Index width_;
  /// Where each unknown, counted row by row, comes in the elimination.
  std::vector<Index> places_;
  /// For each place: its weights toward the next `width_` places, and theirs toward it. A symmetric stencil
  /// shares the two.
  Buffer<double> upper_;
  Buffer<double> lower_;
  /// First the row sum, and then one over the pivot.
  Buffer<double> diagonal_;
  Buffer<double> work_;
};

}  // namespace ellix::detail
