/// Narrow features of a formula, found from its structure. Samples of its values could step over them.
#pragma once

#include <vector>

#include "formula/breaks.hpp"

namespace ellix::formula {

/// Near `position`, a part of the formula is resolved along this axis only by steps of `step` or less.
struct Feature {
  Variable along = Variable::x;
  double position = 0;
  double step = 0;
};

struct SharpPoints {
  std::vector<double> positions{};
  /// False if part of the expression is not a formula, or oscillates too fast for the search.
  bool complete = true;
};

/// A narrow peak or step is a steep function of something that varies gently, as in exp(-((x - a)/w)^2) or
/// tanh((x - a)/w). These are the zeros and extrema, along x, of the arguments of such functions.
[[nodiscard]] SharpPoints sharp_points(const Expr& expression, const Interval& interval);

/// The sharp points that do need small steps: peaks of exponentials, fronts such as tanh, and near-zeros of
/// denominators and roots. An interval of the domain may be a single point, as on a side.
[[nodiscard]] std::vector<Feature> narrow_features(const Expr& expression, const Domain& domain);

/// Whether the expression jumps along an axis, or has a feature that a usual mesh would step over.
[[nodiscard]] bool is_abrupt(const Expr& expression, Variable along, const Domain& domain);

/// Points at which a condition in both x and y comes nearest to switching, such as inside a small inclusion.
[[nodiscard]] std::vector<Point> switching_points(const Expr& expression, const Domain& domain);

/// The sixth difference of seven values that are `stride` apart.
[[nodiscard]] inline double sixth_difference(const double* f, Index stride = 1) {
  return f[0] + f[6 * stride] - 6 * (f[stride] + f[5 * stride]) + 15 * (f[2 * stride] + f[4 * stride]) -
         20 * f[3 * stride];
}

}  // namespace ellix::formula
