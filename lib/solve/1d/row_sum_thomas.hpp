#pragma once

#include <optional>
#include <span>
#include <vector>

#include "assemble/1d/system.hpp"

namespace ellix::detail {

/// The Thomas algorithm, with each pivot found from its row's sum instead of its diagonal. For diffusion it
/// then only ever adds positive numbers, and keeps its digits on any mesh, at any contrast of conductivities.
class RowSumThomas {
public:
  /// Nothing if the plain matrix is not tridiagonal.
  [[nodiscard]] static std::optional<RowSumThomas> of(const System1D& system);

  /// In place.
  void solve(std::span<double> x) const;

private:
  struct Row {
    double multiplier = 0;
    double inverse_pivot = 0;
    /// Over the pivot.
    double upper = 0;
  };

  std::vector<Row> rows_;
};

}  // namespace ellix::detail
