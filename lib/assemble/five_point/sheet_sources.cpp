#include "assemble/five_point/sheet_sources.hpp"

#include <algorithm>
#include <cmath>

#include "problem/shape_set.hpp"
#include "solution/axis_rules.hpp"

namespace ellix::detail {
namespace {

struct Share {
  Index node;
  Dual weight;
};

/// The two nodes round a position on the line at `across`.
std::vector<Share> shares_of(const Axis& axis, Direction direction, const Field& conductivity,
                             double position, double across, const Variation& variation) {
  const Index cell = cell_at(axis, position);
  const auto resistance = [&](double from, double to) -> Dual {
    if (!conductivity.source().may_jump() || !(to > from)) return to - from;
    std::vector<double> cuts = conductivity.source().breaks(direction, {from, to}, across);
    cuts.push_back(to);
    Dual sum;
    for (const double cut : cuts) {
      const double middle = (from + cut) / 2;
      const Point point = direction == Direction::x ? Point{middle, across} : Point{across, middle};
      sum = sum + (cut - from) / variation.at(conductivity, point);
      from = cut;
    }
    return sum;
  };
  const Dual below = resistance(at(axis.nodes, cell), position);
  const Dual above = resistance(position, at(axis.nodes, cell + 1));
  return {{cell, above / (below + above)}, {cell + 1, below / (below + above)}};
}

/// The strength may hold the 1/r that the weight cancels on an axis, in a form that does not cancel by
/// itself.
Dual strength_at(const Field& strength, const Plane& plane, Point point, const Variation& variation) {
  const auto inward = [](const Axis& axis, double t) {
    return std::lerp(t, at(axis.faces, cell_at(axis, t)), 1e-9);
  };
  if (!std::isfinite(strength(point.x, point.y)))
    point = {inward(plane.x.axis, point.x), inward(plane.y.axis, point.y)};
  return {sample(strength, {&point.x, 1}, point.y).front(), variation.rate(strength)(point.x, point.y)};
}

/// Beside a shape with a flux condition, some of the four nodes may be absent. The nearest one never is.
Point clear_of_walls(const Point& point, const Plane& plane, const Problem& problem) {
  const ShapeSet shapes(problem);
  const Index i = cell_at(plane.x.axis, point.x);
  const Index j = cell_at(plane.y.axis, point.y);
  const auto node = [&](bool right, bool up) {
    return Point{at(plane.x.axis.nodes, i + (right ? 1 : 0)), at(plane.y.axis.nodes, j + (up ? 1 : 0))};
  };
  for (const Point& corner : {node(false, false), node(true, false), node(false, true), node(true, true)}) {
    const ShapeNumber shape = shapes.first_at(corner);
    if (shape != 0 && !is_zero(shapes[shape].condition.b))
      return node(point.x > at(plane.x.axis.faces, i), point.y > at(plane.y.axis.faces, j));
  }
  return point;
}

void add_line(const Plane& plane, const Equation& balanced, const Field& strength, Direction across,
              double position, const Variation& variation, std::vector<NodeLoad>& loads) {
  const Axis& along = plane.along(other(across)).axis;
  const Field& conductivity = terms_along(balanced, across).conductivity;
  for (Index cell = 0; cell < along.cells(); ++cell) {
    for (const Index node : {cell, cell + 1}) {
      const double middle = (at(along.nodes, node) + at(along.faces, cell)) / 2;
      const Dual load =
          std::abs(at(along.nodes, node) - at(along.faces, cell)) *
          strength_at(strength, plane,
                      across == Direction::x ? Point{position, middle} : Point{middle, position}, variation);
      for (const auto& [near, weight] :
           shares_of(plane.along(across).axis, across, conductivity, position, middle, variation))
        loads.push_back({across == Direction::x ? near : node, across == Direction::x ? node : near,
                         variation.part(weight * load)});
    }
  }
}

void add_flows(const Plane& plane, Direction direction, const std::array<Field, 3>& fields,
               const Stencil& stencil, double* b) {
  const auto& [factor, conductivity, offset] = fields;
  const IndexRange rows = stencil.rows();
  const bool is_x = direction == Direction::x;
  const auto means = [&](const Field& field, Over over) {
    return Averages(field, quadrature(plane, Direction::x, is_x ? over : Over::volume, field),
                    quadrature(plane, Direction::y, is_x ? Over::volume : over, field));
  };
  Averages conductivities = means(conductivity, Over::edge);
  Averages offsets = means(offset, Over::link);
  Averages factors = means(factor, Over::volume);
  const ControlVolumes& own = plane.along(direction);
  const ControlVolumes& across = plane.along(other(direction));
  // The flows through a side itself, which conditions on du/dn do not count.
  std::array<std::vector<double>, 2> at_sides;
  for (const bool high : {false, true}) {
    const Field flow = end_at(plane, {direction, high}) == End::flux ? product(conductivity, offset) : 0.0;
    at_sides[high ? 1 : 0] =
        side_means(plane, {direction, high}, flow, std::nullopt, Over::volume, {0, across.count()});
  }
  const auto flows_of_row = [&](Index j) {
    std::vector<double> flows(static_cast<std::size_t>(stencil.columns + (is_x ? 1 : 0)));
    const double* k = conductivities.row(j);
    const double* slope = offsets.row(j);
    for (Index i = 0; i < std::ssize(flows); ++i) {
      const auto [edge, n] = is_x ? std::pair(i, j) : std::pair(j, i);
      const bool beyond = at(own.inverse_edge, edge) == 0;
      at(flows, i) = at(across.volume, n) * (beyond ? at(at_sides[edge == 0 ? 0 : 1], n) : k[i] * slope[i]);
    }
    return flows;
  };
  for (Index j = rows.begin; j < rows.end; ++j) {
    const std::vector<double> below = flows_of_row(j);
    const std::vector<double> above =
        is_x ? std::vector(below.begin() + 1, below.end()) : flows_of_row(j + 1);
    const double* by = factors.row(j);
    for (Index i = 0; i < stencil.columns; ++i)
      b[(j - rows.begin) * stencil.columns + i] += by[i] * (at(above, i) - at(below, i));
  }
}

}  // namespace

std::vector<NodeLoad> point_loads(const Plane& plane, const BalanceForm& form, const Problem& problem,
                                  const Variation& variation) {
  std::vector<NodeLoad> loads;
  for (const PointSource& source : problem.equation.point_sources) {
    const Field strength = product(form.weight, source.strength);
    if (!source.x || !source.y) {
      add_line(plane, form.equation, strength, source.x ? Direction::x : Direction::y,
               source.x.value_or(source.y.value_or(0)), variation, loads);
      continue;
    }
    const Dual load = strength_at(strength, plane, {*source.x, *source.y}, variation);
    const Point point = clear_of_walls({*source.x, *source.y}, plane, problem);
    for (const Share& column :
         shares_of(plane.x.axis, Direction::x, form.equation.x.conductivity, point.x, point.y, variation)) {
      for (const Share& row :
           shares_of(plane.y.axis, Direction::y, form.equation.y.conductivity, point.y, point.x, variation))
        loads.push_back({column.node, row.node, variation.part(column.weight * row.weight * load)});
    }
  }
  return loads;
}

Field slope_offset(const Equation& given, Direction direction) {
  return quotient(terms_along(given, direction).drive, terms_along(given, direction).conductivity);
}

void add_drives(const Plane& plane, const Equation& balanced, const Equation& given, const Stencil& stencil,
                double* b, const Variation& variation) {
  for (const Direction direction : {Direction::x, Direction::y}) {
    const AxisTerms& terms = terms_along(balanced, direction);
    const std::array fields{terms.factor, terms.conductivity, slope_offset(given, direction)};
    // The flows are linear in each of the three, so their rate has three terms.
    for (std::size_t k = 0; k < (variation ? fields.size() : 1); ++k) {
      std::array varied = fields;
      varied[k] = variation.part(fields[k]);
      if (std::ranges::none_of(varied, is_zero)) add_flows(plane, direction, varied, stencil, b);
    }
  }
}

}  // namespace ellix::detail
