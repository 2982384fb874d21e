#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include "assemble/1d/system.hpp"

namespace ellix::detail {

/// LU with partial pivoting, which PETSc's own LU lacks, of a system's plain matrix. The storage is that of
/// LAPACK's dgbtrf. That routine is not called, because on bands this narrow it spends its time entering the
/// BLAS, and makes OpenBLAS reserve 128 MB.
class BandedLu {
public:
  /// A singular matrix is factored as if rounding had disturbed it: its solutions come out huge.
  explicit BandedLu(const System1D& system);
  /// Of any matrix whose entries lie near the diagonal, or if `cyclic` in its corners too.
  BandedLu(Index size, bool cyclic,
           const std::function<void(Index row, std::vector<System1D::Entry>& entries)>& row_of);

  /// In place.
  void solve(std::span<double> x) const;
  void solve_transposed(std::span<double> x) const;

private:
  /// A cyclic system is folded in the middle, which brings its two ends together in one band.
  [[nodiscard]] Index place(Index unknown) const noexcept {
    return !cyclic_ ? unknown : 2 * unknown < size_ ? 2 * unknown : 2 * (size_ - unknown) - 1;
  }
  [[nodiscard]] std::vector<double> fold(std::span<const double> x) const;
  void unfold(const std::vector<double>& folded, std::span<double> x) const;

  /// Where entry (0, j) would be; the rows of a column follow one another.
  [[nodiscard]] Index column_start(Index j) const noexcept { return j * (below_ + above_) + above_; }
  [[nodiscard]] Index last_below(Index j) const noexcept { return std::min(size_ - 1, j + below_); }
  [[nodiscard]] Index first_above(Index j) const noexcept { return std::max<Index>(0, j - above_); }
  void factor();

  Index size_;
  bool cyclic_;
  Index below_ = 0;
  /// With room for what the exchanges of rows bring in.
  Index above_ = 0;
  std::vector<double> band_;
  std::vector<Index> pivots_;
};

}  // namespace ellix::detail
