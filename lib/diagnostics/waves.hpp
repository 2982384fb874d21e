/// Whether the mesh has enough cells for each wave of an oscillating solution.
#pragma once

#include <cmath>
#include <optional>
#include <string>

#include "ellix/problem.hpp"
#include "meshes/axis.hpp"

namespace ellix::detail {

struct Waves {
  /// Along the axis that has the most.
  double count = 0;
  double cells_per_wavelength = HUGE_VAL;

  /// Then it is their phase that a mesh gets wrong, and an eigenvalue is always close by.
  [[nodiscard]] bool many() const { return count >= 3; }
  /// The usual rules of thumb: eight cells for second order, and four for a higher one.
  [[nodiscard]] bool unresolved(int order) const {
    return count > 1.5 && cells_per_wavelength < (order > 2 ? 4 : 8);
  }
  [[nodiscard]] std::string complaint() const;
};

/// From the local wavenumber at some points. Not collective.
[[nodiscard]] Waves waves_of(const Problem& problem, const Grid& grid);

}  // namespace ellix::detail
