#include "diagnostics/singular_points.hpp"

#include <algorithm>
#include <cmath>

#include "problem/interfaces.hpp"

namespace ellix::detail {
namespace {

/// The value that a side gives to u at a point, or NaN. The piece is the one that holds at `near`.
double given_value(const std::vector<Condition>& side, const Point& point, const Point& near) {
  const auto piece = std::find_if(side.begin(), side.end(),
                                  [&](const Condition& c) { return c.where(near.x, near.y) != 0; });
  const bool given =
      piece != side.end() && piece->kind == Condition::Kind::linear && piece->b(point.x, point.y) == 0;
  const Point& at = given && piece->g.source().may_jump() ? near : point;
  return given ? piece->g(at.x, at.y) / piece->a(at.x, at.y) : std::nan("");
}

}  // namespace

std::vector<BoundaryJump> boundary_jumps(const Problem& problem) {
  std::vector<Datum> data = varying_data(problem);
  std::erase_if(data, [](const Datum& d) {
    return d.domain.x.low < d.domain.x.high && d.domain.y.low < d.domain.y.high;
  });
  const Interfaces interfaces = find_interfaces(data);
  const Interval& x = problem.x;
  const Interval& y = problem.y.value();
  const Boundary& sides = problem.boundary;
  const double dx = 1e-14 * std::max(std::abs(x.low), std::abs(x.high));
  const double dy = 1e-14 * std::max(std::abs(y.low), std::abs(y.high));
  std::vector<BoundaryJump> jumps;
  const auto compare = [&](const Point& at, const std::vector<Condition>& one, const Point& near_one,
                           const std::vector<Condition>& other, const Point& near_other) {
    const double size = std::abs(given_value(one, at, near_one) - given_value(other, at, near_other));
    if (size > 0) jumps.push_back({at, size});
  };
  for (const bool high : {false, true}) {
    const std::vector<Condition>& upright = high ? sides.right : sides.left;
    const std::vector<Condition>& level = high ? sides.top : sides.bottom;
    const double side_x = high ? x.high : x.low;
    const double side_y = high ? y.high : y.low;
    const double inside_x = high ? side_x - dx : side_x + dx;
    compare({side_x, y.low}, upright, {side_x, y.low + dy}, sides.bottom, {inside_x, y.low});
    compare({side_x, y.high}, upright, {side_x, y.high - dy}, sides.top, {inside_x, y.high});
    for (const double t : interfaces.across(Direction::y))
      compare({side_x, t}, upright, {side_x, t - dy}, upright, {side_x, t + dy});
    for (const double t : interfaces.across(Direction::x))
      compare({t, side_y}, level, {t - dx, side_y}, level, {t + dx, side_y});
  }
  return jumps;
}

std::vector<Point> singular_points(const Problem& problem, double size) {
  // A jump of this share of the solution hides no error that matters.
  constexpr double negligible = 1e-9;
  std::vector<Point> points;
  for (const BoundaryJump& jump : boundary_jumps(problem)) {
    if (jump.size > negligible * size) points.push_back(jump.at);
  }
  for (const PointSource& source : problem.equation.point_sources) {
    if (source.x && source.y) points.push_back({*source.x, *source.y});
  }
  return points;
}

}  // namespace ellix::detail
