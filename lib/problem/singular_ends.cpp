#include "problem/singular_ends.hpp"

#include <algorithm>
#include <cmath>

namespace ellix::detail {
namespace {

/// Near enough for the limit to show, and far enough for 1 - cos(x) to keep some digits.
constexpr double near_share = 1e-5;

/// Exponents are mostly simple fractions, which the distance to the side would spoil in the fourth digit.
double snapped(double value) {
  const double simple = std::round(12 * value) / 12;
  return std::abs(value - simple) < 1e-3 ? simple : value;
}

double power_of(const Field& field, const Problem& problem, Direction across, bool high) {
  const auto value = [&](double share) {
    const Point point = beside(problem, across, high, share);
    return field(point.x, point.y);
  };
  return snapped(std::log2(value(2 * near_share) / value(near_share)));
}

}  // namespace

Interval IndicialEquation::exponents() const {
  const double mean = (1 - p) / 2;
  if (q == 0) return {std::min(0.0, 2 * mean), std::max(0.0, 2 * mean)};
  const double spread = std::sqrt(std::max(0.0, mean * mean - q));
  return {mean - spread, mean + spread};
}

Point beside(const Problem& problem, Direction across, bool high, double share) {
  const auto coordinate = [&](Direction direction, const Interval& range) {
    return std::lerp(range.low, range.high, direction != across ? 0.4813 : high ? 1 - share : share);
  };
  return {coordinate(Direction::x, problem.x), problem.y ? coordinate(Direction::y, *problem.y) : 0};
}

const std::vector<Condition>& pieces_of(const Boundary& boundary, Direction across, bool high) {
  if (across == Direction::x) return high ? boundary.right : boundary.left;
  return high ? boundary.top : boundary.bottom;
}

IndicialEquation indicial_equation(const Problem& problem, Direction across, bool high) {
  const AxisTerms& terms = across == Direction::x ? problem.equation.x : problem.equation.y;
  const Interval range = across == Direction::x ? problem.x : problem.y.value();
  const auto at = [&](double share) {
    const auto [x, y] = beside(problem, across, high, share);
    const double step = (high ? -share : share) * (range.high - range.low);
    const double diffusion = terms.factor(x, y) * terms.conductivity(x, y);
    return IndicialEquation{-step * terms.velocity(x, y) / diffusion,
                            -step * step * problem.equation.reaction(x, y) / diffusion};
  };
  // Extrapolation to the side removes what a large but finite coefficient adds.
  const IndicialEquation near = at(near_share);
  const IndicialEquation nearer = at(near_share / 2);
  const double q = std::abs(nearer.q) < 0.9 * std::abs(near.q) ? 0 : nearer.q;
  return {snapped(2 * nearer.p - near.p) + power_of(terms.conductivity, problem, across, high), snapped(q)};
}

Problem with_finite_conductivity(Problem problem) {
  for (const Direction across : {Direction::x, Direction::y}) {
    AxisTerms& terms = across == Direction::x ? problem.equation.x : problem.equation.y;
    if ((across == Direction::y && !problem.y) || terms.conductivity.source().may_jump() ||
        !is_zero(terms.drive))
      continue;
    const auto blows_up = [&](bool high) {
      const Condition& condition = pieces_of(problem.boundary, across, high).front();
      return is_zero(condition.a) && power_of(terms.conductivity, problem, across, high) <= -1;
    };
    if (!blows_up(false) && !blows_up(true)) continue;
    const Field slope = terms.conductivity.source().derivative(
        across, across == Direction::x ? problem.x : problem.y.value());
    terms = {1.0, product(terms.factor, terms.conductivity),
             sum(terms.velocity, product(-1.0, product(terms.factor, slope)))};
  }
  return problem;
}

}  // namespace ellix::detail
