#include "assemble/high_order/pieces.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "ellix/error.hpp"
#include "problem/formula_field.hpp"
#include "problem/interfaces.hpp"

namespace ellix::detail {
namespace {

/// The node at a position, to rounding; -1 if there is none.
Index node_at(const Axis& axis, double position) {
  const double rounding = 4e-15 * std::max(std::abs(axis.nodes.front()), std::abs(axis.nodes.back()));
  auto node = std::lower_bound(axis.nodes.begin() + 1, axis.nodes.end() - 1, position);
  if (position - node[-1] < *node - position) --node;
  return std::abs(*node - position) <= rounding ? node - axis.nodes.begin() : -1;
}

bool follows(const Grid& grid, const Interfaces& interfaces, Direction direction) {
  const Axis& axis = direction == Direction::x ? grid.x : grid.y.value();
  const std::vector<double>& positions = interfaces.across(direction);
  return !interfaces.oblique &&
         std::all_of(positions.begin(), positions.end(), [&](double t) { return node_at(axis, t) >= 0; });
}

/// Returns the fewest cells in a piece.
Index add_breaks(Axis& axis, const std::vector<double>& interfaces, int order) {
  std::vector<Index> ends = axis.breaks;
  ends.insert(ends.end(), {0, axis.cells()});
  for (const double position : interfaces) ends.push_back(std::max<Index>(node_at(axis, position), 0));
  std::sort(ends.begin(), ends.end());
  ends.erase(std::unique(ends.begin(), ends.end()), ends.end());

  // A polynomial across the end of a Shishkin mesh's fine part would magnify errors without bound.
  for (Index n = 1; n < axis.cells(); ++n) {
    const double ratio =
        (at(axis.nodes, n + 1) - at(axis.nodes, n)) / (at(axis.nodes, n) - at(axis.nodes, n - 1));
    const auto next = std::lower_bound(ends.begin(), ends.end(), n);
    if (std::max(ratio, 1 / ratio) > 2 && *next - n > order && n - next[-1] > order) ends.insert(next, n);
  }
  axis.breaks.assign(ends.begin() + 1, ends.end() - 1);
  std::adjacent_difference(ends.begin(), ends.end(), ends.begin());
  return *std::min_element(ends.begin() + 1, ends.end());
}

/// The field at `position` along `direction`, on a few lines across the domain.
std::array<double, 3> across(const Field& field, const Problem& problem, Direction direction,
                             double position) {
  const Interval& range = direction == Direction::x ? problem.y.value() : problem.x;
  std::array values{0.1371, 0.4813, 0.8219};
  for (double& value : values) {
    const double line = std::lerp(range.low, range.high, value);
    value = direction == Direction::x ? field(position, line) : field(line, position);
  }
  return values;
}

/// Whether the field and its slope are the same at both ends of an axis.
bool closes_smoothly(const Field& field, const Problem& problem, Direction direction) {
  const Interval& interval = direction == Direction::x ? problem.x : problem.y.value();
  for (const Field& each : {field, field.source().derivative(direction, interval)}) {
    const auto low = across(each, problem, direction, interval.low);
    const auto high = across(each, problem, direction, interval.high);
    const auto inside = across(each, problem, direction, std::lerp(interval.low, interval.high, 0.3719));
    for (std::size_t k = 0; k < low.size(); ++k) {
      if (!(std::abs(high[k] - low[k]) <= 1e-9 * (std::abs(low[k]) + std::abs(inside[k])))) return false;
    }
  }
  return true;
}

}  // namespace

PiecewiseGrid cut_into_pieces(const Problem& problem, Grid grid, int order) {
  if (std::min(grid.x.cells(), grid.y.value().cells()) <= order) {
    throw InputError(fmt::format(
        "the scheme order{} needs at least {} cells on each axis; five-point takes fewer", order, order + 1));
  }
  const formula::Domain domain{problem.x, problem.y.value()};
  for (const Direction direction : {Direction::x, Direction::y}) {
    const Field& k = (direction == Direction::x ? problem.equation.x : problem.equation.y).conductivity;
    const formula::Variable along = direction == Direction::x ? formula::Variable::x : formula::Variable::y;
    if (!k.source().may_jump()) continue;
    const Interfaces interfaces = find_interfaces({{k, domain}});
    if (!follows(grid, interfaces, direction) &&
        (interfaces.oblique || formula::jumps_along(expression_of(k), along, domain))) {
      throw InputError(
          fmt::format("{} jumps between the nodes, which the scheme order{} cannot take. Use five-point, or "
                      "put each straight jump on a grid line with `breaks` in [mesh.x] and [mesh.y]",
                      k.source().describe(), order));
    }
  }

  const Interfaces interfaces = find_interfaces(varying_data(problem));
  PiecewiseGrid result;
  if (!follows(grid, interfaces, Direction::x) || !follows(grid, interfaces, Direction::y)) {
    result.warnings.push_back(
        fmt::format("the data have jumps or kinks between the nodes, so the scheme order{} will not reach "
                    "its order. `breaks` in [mesh.x] and [mesh.y] put straight ones on grid lines",
                    order));
  }
  const Index fewest = std::min(add_breaks(grid.x, interfaces.across(Direction::x), order),
                                add_breaks(*grid.y, interfaces.across(Direction::y), order));
  if (fewest < order) {
    result.warnings.push_back(fmt::format(
        "a piece of the mesh between two breaks has only {} cells, too few for order {}", fewest, order));
  }
  result.grid = std::move(grid);
  return result;
}

CollocationRule collocation_rule(const Problem& problem, const Equation& balanced, const Plane& plane,
                                 Direction direction, int order) {
  const ControlVolumes& volumes = plane.along(direction);
  const std::vector<Datum> data = varying_data(problem);
  CollocationRule rule{.order = order};
  rule.rough = std::any_of(data.begin(), data.end(),
                           [](const Datum& datum) { return !datum.field.source().smooth(); });
  rule.wraps = volumes.periodic() && volumes.axis.uniform && volumes.axis.breaks.empty() &&
               std::all_of(data.begin(), data.end(), [&](const Datum& datum) {
                 return closes_smoothly(datum.field, problem, direction);
               });

  // Where all else is finite, u_x/x can be so only if u_x = 0. But x u_xx + u_x = 1 has the solution u = x.
  const AxisTerms& own = direction == Direction::x ? balanced.x : balanced.y;
  const AxisTerms& others = direction == Direction::x ? balanced.y : balanced.x;
  for (const bool high : {false, true}) {
    if ((high ? volumes.high : volumes.low) != End::regular) continue;
    const auto at_end = [&](const Field& field) {
      return across(field, problem, direction,
                    high ? volumes.axis.nodes.back() : volumes.axis.nodes.front())[1];
    };
    rule.flat[high ? 1 : 0] =
        at_end(own.conductivity) * at_end(own.factor) > 1e-14 &&
        std::isfinite(at_end(others.conductivity) + at_end(others.factor) + at_end(others.velocity) +
                      at_end(balanced.reaction) + at_end(balanced.source));
  }
  return rule;
}

}  // namespace ellix::detail
