#include "problem/interfaces.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "formula/lockstep.hpp"
#include "problem/formula_field.hpp"

namespace ellix::detail {
namespace {

using formula::Variable;

double rounding_of(const Interval& interval) {
  return 2e-15 * std::max(std::abs(interval.low), std::abs(interval.high));
}

void sort_distinct(std::vector<double>& positions, double rounding) {
  std::sort(positions.begin(), positions.end());
  positions.erase(
      std::unique(positions.begin(), positions.end(), [&](double a, double b) { return b - a <= rounding; }),
      positions.end());
}

/// The other coordinate of the lines to search: evenly spread, in each strip, and through each small shape.
std::vector<double> search_lines(const Datum& datum, Variable along, const std::vector<Point>& shapes) {
  const bool along_x = along == Variable::x;
  const Interval& range = along_x ? datum.domain.y : datum.domain.x;
  const FieldSource& source = datum.field.source();
  if (range.low == range.high || !(along_x ? source.dependence().y : source.dependence().x))
    return {range.low};
  std::vector<double> lines;
  constexpr int even_lines = 24;
  lines.reserve(even_lines);
  for (int n = 0; n < even_lines; ++n)
    lines.push_back(std::lerp(range.low, range.high, (n + 0.4813) / even_lines));
  const Interval& own = datum.domain.along(along);
  const std::vector<double> strips =
      source.breaks(along_x ? Direction::y : Direction::x, range, std::lerp(own.low, own.high, 0.4813));
  for (std::size_t n = 1; n < std::min<std::size_t>(strips.size(), 64); ++n)
    lines.push_back(std::midpoint(strips[n - 1], strips[n]));
  for (const Point& point : shapes) lines.push_back(along_x ? point.y : point.x);
  return lines;
}

void add_interfaces(const Datum& datum, Variable along, const std::vector<Point>& shapes,
                    Interfaces& interfaces) {
  const Direction direction = along == Variable::x ? Direction::x : Direction::y;
  const Interval& interval = datum.domain.along(along);
  const Interval& range = along == Variable::x ? datum.domain.y : datum.domain.x;
  const double rounding = rounding_of(interval);
  std::vector<double>& straight = interfaces.straight[along == Variable::x ? 0 : 1];
  const std::vector<double> lines = search_lines(datum, along, shapes);
  // A straight interface is at the same place on a line close by.
  const auto pairs = results_in_lockstep(lines.size(), [&](std::size_t n) {
    const double shift =
        (lines[n] < std::midpoint(range.low, range.high) ? 1e-6 : -1e-6) * (range.high - range.low);
    std::array<std::vector<double>, 2> breaks{datum.field.source().breaks(direction, interval, lines[n])};
    if (!breaks[0].empty()) breaks[1] = datum.field.source().breaks(direction, interval, lines[n] + shift);
    return breaks;
  });
  for (const auto& [found, beside] : pairs) {
    double previous = -HUGE_VAL;
    for (const double position : found) {
      const auto twin = std::lower_bound(beside.begin(), beside.end(), position - rounding);
      if (twin != beside.end() && *twin <= position + rounding) {
        straight.push_back(position);
        continue;
      }
      interfaces.oblique = true;
      const double gap = position - std::exchange(previous, position);
      if (gap < (interval.high - interval.low) / 8 && gap > 1e6 * rounding)
        interfaces.gaps.push_back({along, position - gap / 2, gap / 16});
    }
    sort_distinct(straight, rounding);
  }
}

}  // namespace

std::vector<Datum> varying_data(const Problem& problem) {
  const Interval& x = problem.x;
  const Interval y = problem.y.value_or(Interval{0, 0});
  const Equation& e = problem.equation;
  std::vector<Datum> data;
  const auto add = [&](std::initializer_list<Field> fields, const formula::Domain& domain) {
    for (const Field& field : fields) {
      if (!constant_value(field)) data.push_back({field, domain});
    }
  };
  add({e.x.conductivity, e.x.factor, e.x.velocity, e.y.velocity, e.x.drive, e.y.drive, e.mixed, e.reaction,
       e.source},
      {x, y});
  if (expression_of(e.y.conductivity) != expression_of(e.x.conductivity)) add({e.y.conductivity}, {x, y});
  if (expression_of(e.y.factor) != expression_of(e.x.factor)) add({e.y.factor}, {x, y});
  const auto add_side = [&](const std::vector<Condition>& pieces, const formula::Domain& side) {
    for (const Condition& piece : pieces) add({piece.a, piece.b, piece.c, piece.g, piece.where}, side);
  };
  add_side(problem.boundary.left, {{x.low, x.low}, y});
  add_side(problem.boundary.right, {{x.high, x.high}, y});
  add_side(problem.boundary.bottom, {x, {y.low, y.low}});
  add_side(problem.boundary.top, {x, {y.high, y.high}});
  return data;
}

Field source_with_drives(const Problem& problem) {
  const Equation& e = problem.equation;
  const Field along_x = product(e.x.factor, e.x.drive.source().derivative(Direction::x, problem.x));
  const Field along_y =
      problem.y ? product(e.y.factor, e.y.drive.source().derivative(Direction::y, *problem.y)) : 0.0;
  return sum(e.source, sum(along_x, along_y));
}

bool has_sheet_sources(const Problem& problem) {
  const formula::Domain domain{problem.x, problem.y.value()};
  return !problem.equation.point_sources.empty() ||
         jumps_along(expression_of(problem.equation.x.drive), Variable::x, domain) ||
         jumps_along(expression_of(problem.equation.y.drive), Variable::y, domain);
}

Interfaces find_interfaces(const std::vector<Datum>& data) {
  Interfaces interfaces;
  for (const Datum& datum : data) {
    if (datum.field.source().smooth()) continue;
    const bool is_side =
        datum.domain.x.low == datum.domain.x.high || datum.domain.y.low == datum.domain.y.high;
    const std::vector<Point> shapes =
        is_side ? std::vector<Point>{} : formula::switching_points(expression_of(datum.field), datum.domain);
    for (const Variable along : {Variable::x, Variable::y}) {
      if (datum.domain.along(along).low < datum.domain.along(along).high)
        add_interfaces(datum, along, shapes, interfaces);
    }
  }
  return interfaces;
}

}  // namespace ellix::detail
