#include "problem/same_operator.hpp"

#include <algorithm>
#include <cmath>

#include "problem/formula_field.hpp"

namespace ellix::detail {

namespace {

bool same(const Field& a, const Field& b) { return expression_of(a) == expression_of(b); }

bool same_terms(const AxisTerms& a, const AxisTerms& b) {
  return same(a.conductivity, b.conductivity) && same(a.factor, b.factor) && same(a.velocity, b.velocity);
}

bool same_kind(const Condition& p, const Condition& q) {
  return p.kind == q.kind && same(p.a, q.a) && same(p.b, q.b) && same(p.c, q.c) && same(p.where, q.where);
}

bool same_point(const Point& p, const Point& q) { return p.x == q.x && p.y == q.y; }

}  // namespace

bool same_operator(const Problem& a, const Problem& b) {
  const auto ends = [](const Problem& p) {
    const Interval y = p.y.value_or(Interval{0, 0});
    return std::array{p.x.low, p.x.high, y.low, y.high};
  };
  const auto same_shape = [](const Shape& p, const Shape& q) {
    return (p.polygon.empty() ? same(p.where, q.where)
                              : std::ranges::equal(p.polygon, q.polygon, same_point)) &&
           std::ranges::equal(p.line, q.line, same_point) && same_kind(p.condition, q.condition);
  };
  const auto same_side = [&](auto side) {
    return std::ranges::equal(a.boundary.*side, b.boundary.*side, same_kind);
  };
  return ends(a) == ends(b) && a.coordinates == b.coordinates && a.residuals == b.residuals &&
         same_terms(a.equation.x, b.equation.x) && same_terms(a.equation.y, b.equation.y) &&
         same(a.equation.mixed, b.equation.mixed) && same(a.equation.reaction, b.equation.reaction) &&
         std::ranges::all_of(std::array{&Boundary::left, &Boundary::right, &Boundary::bottom, &Boundary::top},
                             same_side) &&
         std::ranges::equal(a.shapes, b.shapes, same_shape);
}

}  // namespace ellix::detail
