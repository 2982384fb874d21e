#pragma once

#include <optional>
#include <vector>

#include "assemble/stencil/stencil.hpp"
#include "solve/transform/row_transform.hpp"

namespace ellix::detail {

/// A stencil that a transform along one axis turns into one tridiagonal system for each mode. With lambda the
/// mode's eigenvalue, row j of that system, counted along the other axis, is
///
///   lower[j] (u[j] - u[j-1]) + upper[j] (u[j] - u[j+1]) + (lambda stiffness[j] + row_sum[j]) u[j].
struct Separation {
  Direction along = Direction::x;
  RowShape shape{};
  std::vector<double> lower{};
  std::vector<double> upper{};
  std::vector<double> stiffness{};
  std::vector<double> row_sum{};
  /// Whether the tridiagonal systems wrap round.
  bool cyclic = false;

  [[nodiscard]] double diagonal(Index j) const noexcept;
  /// Whether no weight is negative, so that elimination without pivoting never subtracts.
  [[nodiscard]] bool monotone() const noexcept;
};

/// Reads the separation off the bands, if there is one. The answer is the same on every rank.
[[nodiscard]] std::optional<Separation> separate(const Stencil& stencil, Direction along);

}  // namespace ellix::detail
