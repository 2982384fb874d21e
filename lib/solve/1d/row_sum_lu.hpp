#pragma once

#include <optional>

#include "assemble/1d/system.hpp"

namespace ellix::detail {

/// LU in natural order within the rows' envelope. As in RowSumThomas, each row's entry for its own u is found
/// from its sum, so the factors keep their digits on a fine mesh.
class RowSumLu {
public:
  /// Nothing if a row reaches far, as on a periodic line, or a pivot is zero.
  [[nodiscard]] static std::optional<RowSumLu> of(const System1D& system);

  /// `x` may be `b`.
  void solve(const double* b, double* x) const;

private:
  /// The entries of a row before its diagonal, and after it.
  struct Widths {
    std::uint8_t lower;
    std::uint8_t upper;
  };

  [[nodiscard]] bool find_envelope(const System1D& system);
  [[nodiscard]] bool factor(const System1D& system);

  Buffer<Widths> widths_;
  /// Row after row: the multipliers, and one over the pivot.
  Buffer<double> lower_;
  /// Over the pivots.
  Buffer<double> upper_;
};

}  // namespace ellix::detail
