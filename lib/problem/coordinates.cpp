#include "problem/coordinates.hpp"

#include <cmath>
#include <numbers>

#include "problem/formula_field.hpp"

namespace ellix::detail {
namespace {

using formula::Variable;

/// The angle that a body of revolution sweeps out.
double revolution(Coordinates coordinates, bool plane) {
  if (coordinates == Coordinates::spherical && !plane) return 4 * std::numbers::pi;
  return coordinates == Coordinates::cylindrical || coordinates == Coordinates::spherical
             ? 2 * std::numbers::pi
             : 1;
}

formula::Vocabulary metric_of(const Problem& problem) {
  formula::Vocabulary words{.axes = {"x", problem.y ? "y" : ""}};
  set_metric(words, problem.coordinates);
  return words;
}

}  // namespace

double volume_weight(Coordinates coordinates, bool plane, Variable along, double position) {
  const bool spherical = coordinates == Coordinates::spherical;
  if (along == Variable::y) return spherical && plane ? std::sin(position) : 1;
  return coordinates == Coordinates::cartesian
             ? 1
             : revolution(coordinates, plane) * position * (spherical ? position : 1);
}

Field volume_weight(const Problem& problem) {
  const auto [along_x, along_y] = metric_of(problem).volume;
  return formula_field(formula::number(revolution(problem.coordinates, problem.y.has_value())) * along_x *
                       along_y);
}

Field y_length(const Problem& problem) { return formula_field(metric_of(problem).y_length); }

void set_metric(formula::Vocabulary& words, Coordinates coordinates) {
  if (coordinates == Coordinates::cartesian) return;
  const formula::Expr radius = formula::coordinate(Variable::x);
  const bool spherical = coordinates == Coordinates::spherical;
  words.volume[0] = spherical ? radius * radius : radius;
  if (spherical && !words.axes[1].empty())
    words.volume[1] = make(formula::Op::sin, formula::coordinate(Variable::y));
  if (coordinates != Coordinates::cylindrical) words.y_length = radius;
}

bool is_on_axis(const Problem& problem, Variable across, double position) {
  if (across == Variable::x) return problem.coordinates != Coordinates::cartesian && position == 0;
  return problem.coordinates == Coordinates::spherical && std::abs(std::sin(position)) < 1e-15;
}

}  // namespace ellix::detail
