/// How solutions behave at a side where the equation is singular: the method of Frobenius.
#pragma once

#include "ellix/problem.hpp"
#include "problem/field_source.hpp"

namespace ellix::detail {

/// At a distance d from the side, the equation across it is like  u'' + p u'/d + q u/d^2 = 0,  whose
/// solutions are the powers of d with  r (r - 1) + p r + q = 0.  At an irregular singular point, p or q is
/// large.
struct IndicialEquation {
  double p = 0;
  double q = 0;

  /// The real parts of the exponents.
  [[nodiscard]] Interval exponents() const;
  /// Then boundedness is no condition at all. A double exponent of zero brings a logarithm.
  [[nodiscard]] bool all_bounded() const { return exponents().low >= 0 && exponents().high > 0; }
};

/// In 2D it is taken at one point of the side.
[[nodiscard]] IndicialEquation indicial_equation(const Problem& problem, Direction across, bool high);

/// A point of a side that is on no simple fraction of it, moved inward by a share of the domain.
[[nodiscard]] Point beside(const Problem& problem, Direction across, bool high, double share);

[[nodiscard]] const std::vector<Condition>& pieces_of(const Boundary& boundary, Direction across, bool high);

/// Where a conductivity grows as 1/d or faster toward a regular side, the smooth solution has a flux through
/// that side, which a flux form cannot know. The result has such terms multiplied out.
[[nodiscard]] Problem with_finite_conductivity(Problem problem);

}  // namespace ellix::detail
