// First iterates for Newton's method on a line.
#pragma once

#include "solve/nonlinear/collocation_system.hpp"

namespace ellix::detail {

/// Where an unknown has no guess, it starts as the polynomial of low degree that is nearest to the constant
/// `base` and meets the boundary values. `bulge` times its size is added in the middle of the interval.
struct Start {
  bool guessed = false;
  double base = 1;
  double bulge = 0;
  /// False keeps the constant, as in the core of a solution with layers at its ends.
  bool fitted = true;
};

[[nodiscard]] Spline first_iterate(const LineProblem& problem, LineMesh mesh, const Start& start);

}  // namespace ellix::detail
