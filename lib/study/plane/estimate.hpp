/// The error of a 2D solution, from two coarser ones.
#pragma once

#include <cmath>

#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// Differences below this share of max|u| may be rounding alone.
inline constexpr double rounding_level = 2e-13;

struct Estimate {
  /// Relative to max|u|, and between the nodes too.
  double error = HUGE_VAL;
  /// Where the error is, the order that is observed there, and the difference between the two finest meshes.
  Point worst{};
  double order = 0;
  double difference = 0;
};

struct Refining {
  /// By how much each mesh's steps are smaller than the last one's.
  double ratio = 2;
  int order = 2;
  /// Whether the grid cuts through interfaces, so that the error changes by chance from mesh to mesh.
  bool erratic = false;
};

/// max|u|, but never zero.
[[nodiscard]] double size_of(const NodalSolution& solution);

/// Collective.
[[nodiscard]] Estimate estimate_error(const NodalSolution& coarse, const NodalSolution& middle,
                                      const NodalSolution& fine, const Refining& refining);

}  // namespace ellix::detail
