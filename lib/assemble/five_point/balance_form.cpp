#include "assemble/five_point/balance_form.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "ellix/error.hpp"
#include "formula/factors.hpp"
#include "problem/field_source.hpp"
#include "problem/formula_field.hpp"

namespace ellix::detail {
namespace {

/// The power of two, with a sign, that brings the field to about one somewhere inside the domain.
double unit_scale(const Field& field, const Problem& problem) {
  const Interval y = problem.y.value_or(Interval{});
  for (const double share : {0.5137, 0.3719, 0.7243}) {
    const double value =
        field(std::lerp(problem.x.low, problem.x.high, share), std::lerp(y.low, y.high, share * 0.93));
    if (std::isnormal(value)) return std::copysign(std::exp2(-std::ilogb(value)), value);
  }
  return 1;
}

struct Division {
  Field divisor;
  /// What is left of the two factors. That of y does not depend on y.
  Field x_factor;
  Field y_factor;
};

/// Whether a field keeps its size within bounds, at the corners, the sides' middles and the centre. Dividing
/// by one that vanishes on a side would make the equation singular there.
bool is_moderate(const Field& field, const Interval& x, const Interval& y) {
  // The contrast up to which the linear solvers are tested.
  constexpr double most_contrast = 1e8;
  Interval sizes{HUGE_VAL, 0};
  for (const double s : {0.0, 0.5, 1.0}) {
    for (const double t : {0.0, 0.5, 1.0}) {
      const double size = std::abs(field(std::lerp(x.low, x.high, s), std::lerp(y.low, y.high, t)));
      if (!std::isnormal(size)) return false;
      sizes = {std::min(sizes.low, size), std::max(sizes.high, size)};
    }
  }
  return sizes.high <= most_contrast * sizes.low;
}

/// A factor moves inside d/dx if it does not depend on x. Looks for a divisor that lets both do so.
Division choose_divisor(const Problem& problem) {
  const Field& x = problem.equation.x.factor;
  const Field& y = problem.equation.y.factor;
  for (const Field& divisor : {Field(1.0), x, y, product(x, y)}) {
    Division division{divisor, quotient(x, divisor), quotient(y, divisor)};
    if (!division.x_factor.source().dependence().x && !division.y_factor.source().dependence().y)
      return division;
  }
  const Point middle{std::midpoint(problem.x.low, problem.x.high),
                     std::midpoint(problem.y.value().low, problem.y.value().high)};
  const auto of_x = formula::separated(expression_of(x), middle);
  const auto of_y = formula::separated(expression_of(y), middle);
  Division plain{y, quotient(x, y), 1.0};
  if (!of_x || !of_y || x.source().may_jump() || y.source().may_jump()) return plain;
  const auto part = [](const formula::Expr& e, const Field& whole) {
    return formula_field(e, provenance_of(whole));
  };
  Division split{product(part((*of_x)[0], x), part((*of_y)[1], y)),
                 quotient(part((*of_x)[1], x), part((*of_y)[1], y)),
                 quotient(part((*of_y)[0], y), part((*of_x)[0], x))};
  return is_moderate(split.divisor, problem.x, problem.y.value()) ? split : plain;
}

}  // namespace

BalanceForm balance_form(const Problem& problem) {
  const Equation& given = problem.equation;
  for (const AxisTerms* terms : {&given.x, &given.y}) {
    if (is_zero(terms->factor) || is_zero(terms->conductivity)) {
      throw InputError(std::string("the equation is not elliptic: it has no second derivative along ") +
                       (terms == &given.x ? "x" : "y"));
    }
  }

  const auto [divisor, x_factor, y_factor] = choose_divisor(problem);
  const bool symmetric = !x_factor.source().dependence().x;
  const Field y_conductivity = product(given.y.conductivity, y_factor);
  const double scale = unit_scale(y_conductivity, problem);
  const Field weight = quotient(scale, divisor);

  BalanceForm form{.weight = weight, .scale = scale};
  Equation& equation = form.equation;
  if (symmetric) {
    equation.x.conductivity = product(scale, product(given.x.conductivity, x_factor));
  } else {
    const Field x_scale = unit_scale(given.x.conductivity, problem);
    equation.x.conductivity = product(x_scale, given.x.conductivity);
    equation.x.factor = product(quotient(scale, x_scale), x_factor);
  }
  equation.y.conductivity = product(scale, y_conductivity);
  equation.x.velocity = product(weight, given.x.velocity);
  equation.y.velocity = product(weight, given.y.velocity);
  equation.mixed = product(weight, given.mixed);
  equation.reaction = product(weight, given.reaction);
  return form;
}

Field discriminant(const Equation& equation) {
  const Field a = product(equation.x.factor, equation.x.conductivity);
  const Field c = product(equation.y.factor, equation.y.conductivity);
  return sum(product(4.0, product(a, c)), product(-1.0, product(equation.mixed, equation.mixed)));
}

}  // namespace ellix::detail
