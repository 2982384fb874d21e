#pragma once

#include <span>
#include <vector>

#include "assemble/line/line_system.hpp"

namespace ellix::detail {

/// LAPACK's banded LU with partial pivoting, which PETSc's own LU lacks, of a system's plain matrix.
class BandedLu {
public:
  /// A singular matrix is factored as if rounding had disturbed it: its solutions come out huge.
  explicit BandedLu(const LineSystem& system);

  /// In place.
  void solve(std::span<double> x) const { apply('N', x); }
  void solve_transposed(std::span<double> x) const { apply('T', x); }

private:
  /// A cyclic system is folded in the middle, which brings its two ends together in one band.
  [[nodiscard]] int place(Index unknown) const noexcept;
  [[nodiscard]] int height() const noexcept { return 2 * below_ + above_ + 1; }
  void apply(char operation, std::span<double> x) const;

  int size_;
  bool cyclic_;
  int below_ = 0;
  int above_ = 0;
  std::vector<double> band_;
  std::vector<int> pivots_;
};

}  // namespace ellix::detail
