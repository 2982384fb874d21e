#include "assemble/five_point/balance_form.hpp"

#include <array>
#include <cmath>

#include "ellix/error.hpp"
#include "problem/field_source.hpp"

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

}  // namespace

BalanceForm balance_form(const Problem& problem) {
  const Equation& given = problem.equation;
  for (const AxisTerms* terms : {&given.x, &given.y}) {
    if (is_zero(terms->factor) || is_zero(terms->conductivity)) {
      throw InputError(std::string("the equation is not elliptic: it has no second derivative along ") +
                       (terms == &given.x ? "x" : "y"));
    }
  }

  // A factor moves inside d/dx if it does not depend on x. Dividing by one of these often arranges that.
  const std::array<Field, 4> divisors{1.0, given.x.factor, given.y.factor,
                                      product(given.x.factor, given.y.factor)};
  Field divisor = given.y.factor;
  bool symmetric = false;
  for (const Field& candidate : divisors) {
    symmetric = !quotient(given.x.factor, candidate).source().dependence().x &&
                !quotient(given.y.factor, candidate).source().dependence().y;
    if (!symmetric) continue;
    divisor = candidate;
    break;
  }

  const Field x_factor = quotient(given.x.factor, divisor);
  const Field y_conductivity = product(given.y.conductivity, quotient(given.y.factor, divisor));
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
