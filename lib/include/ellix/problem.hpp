/// A boundary value problem: the mathematics alone, with no mesh, rank or file.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ellix/field.hpp"
#include "ellix/report.hpp"
#include "ellix/types.hpp"

namespace ellix {

namespace detail {
struct Residuals;
}

/// The terms along one axis, here x:  -factor d/dx(conductivity u_x + drive) + velocity u_x.
struct AxisTerms {
  Field conductivity = 1.0;
  Field factor = 1.0;
  Field velocity = 0.0;
  /// The part of the flux that does not depend on u. Where it jumps, it acts as a sheet source.
  Field drive = 0.0;
};

/// strength delta(x - x0) delta(y - y0), per unit of the coordinates. With only one of the two positions, it
/// is a line source in 2D. On a side, all of it goes into the domain.
struct PointSource {
  std::optional<double> x{};
  std::optional<double> y{};
  Field strength = 1.0;
};

/// (terms along x) + (terms along y) + mixed u_xy + reaction u = source.
/// The default is -laplace(u) = 0. A 1D problem ignores `y` and `mixed`.
struct Equation {
  AxisTerms x{};
  AxisTerms y{};
  Field mixed = 0.0;
  Field reaction = 0.0;
  Field source = 0.0;
  /// These add to the source.
  std::vector<PointSource> point_sources{};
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
  /// With a name, the piece reports its own flux.
  std::string name{};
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

/// A part that is cut out of a 2D domain. Its condition  a u + b du/dn = g  holds on its edge, with n
/// pointing into the shape, and per unit of length. The equation's coefficients are never needed inside it.
struct Shape {
  /// The report gives the flux into the shape under this name.
  std::string name{};
  /// Not zero inside. It may be a callable that returns a truth value.
  Field where = 0.0;
  /// Instead of `where`: a polyline of no thickness, which takes a value of u only.
  std::vector<Point> line{};
  Condition condition{};
  /// The corners, if `where` is `Field::polygon` of them. They only tell whether two shapes are the same.
  std::vector<Point> polygon{};
};

/// What the axes mean. They give the weight in `integral` and `flux`: 1, r, 2 pi r, and 2 pi r^2 sin(theta)
/// or in 1D 4 pi r^2. The terms of an Equation are always plain derivatives along the axes.
enum class Coordinates { cartesian, polar, cylindrical, spherical };

/// What reading a problem found. Each report repeats it.
struct Notes {
  std::map<std::string, Report::Array> data{};
  std::vector<std::string> warnings{};
};

struct Problem {
  Interval x{};
  /// Without y, the problem is 1D.
  std::optional<Interval> y{};
  Equation equation{};
  Boundary boundary{};
  /// Used only to report the error.
  std::optional<Field> exact{};
  Coordinates coordinates = Coordinates::cartesian;
  /// For messages, pictures and the result file.
  std::array<std::string, 2> axes{"x", "y"};
  Notes notes{};
  /// Where they overlap, the first holds. A side needs no condition where it lies inside one.
  std::vector<Shape> shapes{};
  /// Set by `read_problem` and `parse_problem` for a nonlinear problem or a system, whose `equation` and
  /// `boundary` are then for the library's own use.
  std::shared_ptr<const detail::Residuals> residuals{};
};

}  // namespace ellix
