#include "problem/validate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "ellix/error.hpp"
#include "problem/field_source.hpp"
#include "problem/residuals.hpp"
#include "problem/shape_set.hpp"

namespace ellix::detail {
namespace {

using Pieces = std::vector<Condition>;

void check_interval(const Interval& interval, std::string_view name) {
  if (!(interval.low < interval.high) || !std::isfinite(interval.high - interval.low)) {
    throw InputError(
        fmt::format("the domain's {} = [{:g}, {:g}] must be finite, with its first end below its second",
                    name, interval.low, interval.high));
  }
}

void check_constant(const Field& field) {
  if (const std::optional<double> value = constant_value(field); value && !std::isfinite(*value)) {
    throw InputError(fmt::format("{} is {} everywhere", field.source().describe(),
                                 std::isnan(*value) ? "NaN (not a number)" : "infinite"));
  }
}

/// A side runs along `direction` at the other coordinate `position`. In 1D its `extent` is unset.
struct Side {
  const Pieces& pieces;
  std::string_view name;
  Direction direction;
  double position;
  std::optional<Interval> extent;
  const ShapeSet& shapes;
};

/// Whether a stretch of the side lies inside the shapes.
bool is_covered(const Side& side, double from, double to) {
  constexpr int samples = 509;
  for (int k = 0; k < samples; ++k) {
    const double t = std::lerp(from, to, (k + 0.4813) / samples);
    if (side.shapes.first_at(side.direction == Direction::x ? Point{t, side.position}
                                                            : Point{side.position, t}) == 0)
      return false;
  }
  return true;
}

void check_shapes(const Problem& problem) {
  constexpr std::size_t most_shapes = 250;
  if (!problem.shapes.empty() && !problem.y) throw InputError("shapes need a 2D domain");
  if (problem.shapes.size() > most_shapes)
    throw InputError("there are more than 250 shapes; join those with one condition by 'or'");
  for (const Shape& shape : problem.shapes) {
    const auto refuse = [&](std::string_view reason) {
      throw InputError(fmt::format("the shape '{}' {}", shape.name, reason));
    };
    const Condition& condition = shape.condition;
    for (const char* taken : {"", "left", "right", "bottom", "top"}) {
      if (shape.name == taken) refuse("needs a name that no side has");
    }
    if (condition.kind != Condition::Kind::linear || (is_zero(condition.a) && is_zero(condition.b)) ||
        !is_zero(condition.c))
      refuse("needs a condition on u or u_n");
    if (!shape.line.empty() && !is_zero(condition.b)) refuse("is a line, which takes a value of u only");
  }
}

void check_coverage(const Side& side) {
  const Interval extent = side.extent.value_or(Interval{0, 0});
  std::vector<double> ends{extent.low, extent.high};
  for (const Condition& piece : side.pieces) {
    if (constant_value(piece.where).value_or(0) != 0) return;
    if (!side.extent) continue;
    const std::vector<double> breaks = piece.where.source().breaks(side.direction, extent, side.position);
    ends.insert(ends.end(), breaks.begin(), breaks.end());
  }
  std::sort(ends.begin(), ends.end());
  for (std::size_t k = 1; k < ends.size(); ++k) {
    if (side.extent && ends[k] - ends[k - 1] < 1e-12 * (extent.high - extent.low)) continue;
    const double middle = std::midpoint(ends[k - 1], ends[k]);
    const auto holds = [&](const Condition& piece) {
      return (side.direction == Direction::x ? piece.where(middle, side.position)
                                             : piece.where(side.position, middle)) != 0;
    };
    if (std::none_of(side.pieces.begin(), side.pieces.end(), holds) &&
        !is_covered(side, ends[k - 1], ends[k])) {
      throw InputError(
          fmt::format("a boundary condition is missing on the {} side{}: no 'where' holds there. End the "
                      "list with a piece that has none",
                      side.name, side.extent ? fmt::format(" from {:g} to {:g}", ends[k - 1], ends[k]) : ""));
    }
  }
}

void check_side(const Side& side) {
  if (side.pieces.empty() && !(side.extent && is_covered(side, side.extent->low, side.extent->high)))
    throw InputError(
        fmt::format("the boundary condition on the {0} side is missing; give '{0}' or 'all'", side.name));
  for (const Condition& piece : side.pieces) {
    if (piece.kind != Condition::Kind::linear && (side.pieces.size() > 1 || !constant_value(piece.where))) {
      throw InputError(fmt::format(
          "\"periodic\" and \"regular\" hold on a whole side, but the {} side is in pieces", side.name));
    }
    for (const Field* field : {&piece.a, &piece.b, &piece.c, &piece.g, &piece.where}) check_constant(*field);
    if (is_zero(piece.b) && !is_zero(piece.c))
      throw InputError(
          fmt::format("a condition on the {} side holds the derivative along the side, and so needs the one "
                      "across it too",
                      side.name));
    for (const char* taken : {"left", "right", "bottom", "top"}) {
      if (piece.name == taken)
        throw InputError(fmt::format("a piece cannot be named '{}', as a side is", taken));
    }
    if (is_zero(piece.a) && is_zero(piece.b))
      throw InputError(fmt::format("a condition on the {} side says nothing about u", side.name));
  }
  check_coverage(side);
}

void check_axis(const Side& low, const Side& high, const AxisTerms& terms) {
  check_side(low);
  check_side(high);
  const auto is_periodic = [](const Side& side) {
    return !side.pieces.empty() && side.pieces[0].kind == Condition::Kind::periodic;
  };
  const bool low_is_periodic = is_periodic(low);
  if (low_is_periodic != is_periodic(high)) {
    throw InputError(fmt::format("the {} side is periodic, so the {} side must be periodic too",
                                 (low_is_periodic ? low : high).name, (low_is_periodic ? high : low).name));
  }
  for (const Field* field : {&terms.conductivity, &terms.factor, &terms.velocity, &terms.drive})
    check_constant(*field);
}

}  // namespace

void validate(const Problem& problem) {
  const Interval& x = problem.x;
  const std::optional<Interval>& y = problem.y;
  const Equation& equation = problem.equation;
  const Boundary& boundary = problem.boundary;
  const bool is_system = problem.residuals && !y;
  check_interval(is_system ? finite_part(x) : x, "x");
  if (problem.coordinates != Coordinates::cartesian && x.low < 0)
    throw InputError("a radius cannot be negative");
  if (y) check_interval(*y, "y");
  check_shapes(problem);
  if (is_system) return;
  const ShapeSet shapes(problem);
  check_axis({boundary.left, "left", Direction::y, x.low, y, shapes},
             {boundary.right, "right", Direction::y, x.high, y, shapes}, equation.x);
  if (y) {
    check_axis({boundary.bottom, "bottom", Direction::x, y->low, x, shapes},
               {boundary.top, "top", Direction::x, y->high, x, shapes}, equation.y);
    check_constant(equation.mixed);
  }
  check_constant(equation.reaction);
  check_constant(equation.source);
  for (const PointSource& source : equation.point_sources) {
    const auto outside = [](const std::optional<double>& at, const Interval& range) {
      return at && !(*at >= range.low && *at <= range.high);
    };
    if (const ShapeNumber shape = source.x && source.y ? shapes.deep_inside({*source.x, *source.y}) : 0)
      throw InputError(fmt::format("a point source lies inside the shape '{}'", shapes[shape].name));
    if (!source.x && !(source.y && y)) throw InputError("a point source has no position");
    if (outside(source.x, x) || (y && outside(source.y, *y))) {
      throw InputError(fmt::format("a point or line source at {:g} lies outside the domain",
                                   outside(source.x, x) ? source.x.value_or(0) : source.y.value_or(0)));
    }
  }
  if (problem.coordinates == Coordinates::spherical && y &&
      (y->low < 0 || y->high > std::numbers::pi * (1 + 1e-15)))
    throw InputError("the angle from the pole must lie between 0 and pi");
}

}  // namespace ellix::detail
