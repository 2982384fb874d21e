/// A boundary value problem: the mathematics alone, with no mesh, rank or file.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "ellix/field.hpp"
#include "ellix/types.hpp"

namespace ellix {

/// The terms along one axis, here x:  -factor d/dx(conductivity u_x + drive) + velocity u_x.
struct AxisTerms {
  Field conductivity = 1.0;
  Field factor = 1.0;
  Field velocity = 0.0;
  /// The part of the flux that does not depend on u. Where it jumps, it acts as a sheet source.
  Field drive = 0.0;
};

/// (terms along x) + (terms along y) + mixed u_xy + reaction u = source.
/// The default is -laplace(u) = 0. A 1D problem ignores `y` and `mixed`.
struct Equation {
  AxisTerms x{};
  AxisTerms y{};
  Field mixed = 0.0;
  Field reaction = 0.0;
  Field source = 0.0;
};

/// A boundary condition. A linear one says  a u + b du/dn + c du/dt = g,  with n pointing outward.
/// du/dt is u_y on the left and right sides, and u_x on the bottom and top.
struct Condition {
  enum class Kind { linear, periodic, regular };

  Kind kind = Kind::linear;
  Field a = 1.0;
  Field b = 0.0;
  Field g = 0.0;
  /// The condition holds where this is not zero.
  Field where = 1.0;
  Field c = 0.0;
};

[[nodiscard]] inline Condition dirichlet(Field value) { return {.g = std::move(value)}; }
[[nodiscard]] inline Condition neumann(Field outward_derivative) {
  return {.a = 0.0, .b = 1.0, .g = std::move(outward_derivative)};
}
[[nodiscard]] inline Condition robin(Field a, Field b, Field g) {
  return {.a = std::move(a), .b = std::move(b), .g = std::move(g)};
}
/// Belongs on both sides of an axis.
[[nodiscard]] inline Condition periodic() { return {.kind = Condition::Kind::periodic}; }
/// The solution stays bounded, as at the axis of a cylinder.
[[nodiscard]] inline Condition regular() { return {.kind = Condition::Kind::regular, .a = 0.0, .b = 1.0}; }

/// The pieces of each side. At each point, the first piece whose `where` is not zero holds.
using Boundary = Sides<std::vector<Condition>>;

struct Problem {
  Interval x{};
  /// Without y, the problem is 1D.
  std::optional<Interval> y{};
  Equation equation{};
  Boundary boundary{};
  /// Used only to report the error.
  std::optional<Field> exact{};
};

}  // namespace ellix
