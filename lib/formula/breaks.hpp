/// Where an expression jumps or has a kink.
#pragma once

#include <vector>

#include "formula/program.hpp"

namespace ellix::formula {

struct Domain {
  Interval x{};
  Interval y{};

  [[nodiscard]] const Interval& along(Variable variable) const { return variable == Variable::x ? x : y; }
};

/// Finds the points at which a comparison, abs, sign, floor, min or max changes its branch.
class BreakFinder {
public:
  BreakFinder(const Expr& expression, Variable along);

  /// Those strictly inside `interval` on one line, increasing and exact to rounding.
  [[nodiscard]] std::vector<double> operator()(const Interval& interval, double across) const;

private:
  /// The branch changes with the sign of `level`, or with its whole part.
  struct Switch {
    Program level;
    bool at_integers = false;
  };

  Variable along_;
  std::vector<Switch> switches_;
  std::vector<Expr> leaves_;
};

/// Whether the expression does jump somewhere on the way along an axis, judged on a few dozen lines.
[[nodiscard]] bool jumps_along(const Expr& expression, Variable along, const Domain& domain);

}  // namespace ellix::formula
