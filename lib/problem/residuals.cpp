#include "problem/residuals.hpp"

#include "problem/formula_field.hpp"

namespace ellix::detail {

Problem as_system(Problem problem) {
  const formula::Expr u = formula::unknown({});
  const formula::Expr slope = formula::unknown({.dx = 1});
  const Equation& e = problem.equation;
  const formula::Expr flux = expression_of(e.x.conductivity) * slope + expression_of(e.x.drive);
  Residuals system{
      .unknowns = {"u"},
      .guesses = {nullptr},
      .equations = {expression_of(e.x.velocity) * slope + expression_of(e.reaction) * u -
                    expression_of(e.source) - expression_of(e.x.factor) * make(formula::Op::dx, flux)},
      .orders = {2},
      .equation_of = {0}};
  for (std::size_t end = 0; end < 2; ++end) {
    const double x = end == 0 ? problem.x.low : problem.x.high;
    const std::vector<Condition>& pieces = end == 0 ? problem.boundary.left : problem.boundary.right;
    const Condition& holds =
        *std::ranges::find_if(pieces, [x](const Condition& piece) { return piece.where(x) != 0; });
    system.regular[end] = holds.kind == Condition::Kind::regular;
    if (system.regular[end]) continue;
    system.conditions[end] = {formula::number(holds.a(x)) * u +
                              formula::number(end == 0 ? -holds.b(x) : holds.b(x)) * slope -
                              formula::number(holds.g(x))};
  }
  problem.residuals = std::make_shared<const Residuals>(std::move(system));
  return problem;
}

}  // namespace ellix::detail
