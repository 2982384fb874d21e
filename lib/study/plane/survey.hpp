/// What a 2D problem's data say about its mesh before anything is solved. Nothing here is collective.
#pragma once

#include <array>
#include <vector>

#include "problem/interfaces.hpp"
#include "study/plane/spacing.hpp"

namespace ellix::detail {

struct Survey {
  Interfaces interfaces{};
  /// For x and for y: steps that resolve the data, and the layers that the coefficients can cause.
  std::array<std::vector<Limit>, 2> limits{};
};

/// Ripples in the data below `tolerance`, relative to their size, are passed over.
[[nodiscard]] Survey survey(const Problem& problem, double tolerance);

}  // namespace ellix::detail
