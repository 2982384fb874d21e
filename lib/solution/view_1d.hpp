#pragma once

#include <span>

#include "solution/axis_rules.hpp"

namespace ellix::detail {

/// A view of a 1D solution. The derivatives may be empty.
struct View1D {
  const Axis& axis;
  std::span<const double> u;
  std::span<const double> u_x;
  std::span<const double> u_xx;
  int order;
};

/// u or its slope at `t`: by Hermite interpolation where there are derivatives, else by a PointRule.
[[nodiscard]] double on_line(const View1D& line, double t, Quantity quantity);

}  // namespace ellix::detail
