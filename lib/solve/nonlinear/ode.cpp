#include "solve/nonlinear/ode.hpp"

#include <cmath>

#include "ellix/error.hpp"
#include "formula/quasilinear.hpp"

namespace ellix::detail {

namespace {

using formula::Expr;
using formula::number;
using formula::Op;
using formula::Unknown;

/// The exponent, if the node is a power of something unknown that is real only for a base of at least zero.
std::optional<double> root_in(const Expr& e) {
  if (e->op == Op::sqrt) return 0.5;
  if (e->op != Op::power || !is_constant(e->operands[1])) return std::nullopt;
  const double exponent = e->operands[1]->value;
  return exponent > 0 && exponent != std::floor(exponent) ? std::optional(exponent) : std::nullopt;
}

Expr with_odd_roots(const Expr& root, std::vector<Expr>& radicands) {
  formula::Replacements made;
  const auto result = [&](const Expr& e) { return e && e->traits.on_unknown ? made.at(e) : e; };
  for (const Expr& e : operands_first(root, [](const Expr& n) { return !n->traits.on_unknown; })) {
    const auto& [a, b, c] = e->operands;
    if (const std::optional<double> exponent = root_in(e)) {
      radicands.push_back(result(a));
      made[e] = make(Op::sign, result(a)) * make(Op::power, make(Op::abs, result(a)), number(*exponent));
    } else {
      made[e] = a ? make(e->op, result(a), result(b), result(c)) : e;
    }
  }
  return result(root);
}

}  // namespace

Ode::Ode(const Problem& problem) : system_(problem.residuals), calculus_({finite_part(problem.x), {}}) {
  const std::size_t functions = system_->unknowns.size();
  for (const int order : system_->orders) layout.add(static_cast<std::size_t>(order));
  for (std::size_t p = 0; p < system_->parameters.size(); ++p) layout.add(1);
  quantities.resize(layout.quantities());
  for (std::size_t j = 0; j < layout.unknowns(); ++j) {
    for (std::size_t d = 0; d <= layout.orders[j]; ++d) {
      quantities[layout.quantity(j, d)] =
          j < functions ? formula::unknown({static_cast<int>(j), static_cast<int>(d)})
                        : formula::unknown({static_cast<int>(j - functions), static_cast<int>(d), 0,
                                            Unknown::Kind::parameter});
    }
    add_equation(j < functions ? system_->equations[system_->equation_of[j]] : quantities[layout.states + j]);
  }
  for (const auto& list : system_->conditions)
    linear = linear && std::ranges::all_of(list, formula::is_linear);
  compile();
}

std::size_t Ode::quantity_of(const Expr& node) const {
  const auto& [index, dx, dy, kind] = node->unknown;
  return layout.quantity(
      static_cast<std::size_t>(index) + (kind == Unknown::Kind::parameter ? system_->unknowns.size() : 0),
      static_cast<std::size_t>(dx));
}

void Ode::add_equation(const Expr& equation) {
  formula::Replacements zeros;
  for (const Expr& delta : operands_first(equation, [](const Expr& e) { return !e->traits.on_delta; })) {
    if (delta->op != Op::delta) continue;
    zeros[delta] = number(0);
    const Expr& argument = delta->operands[0];
    const Expr slope = calculus_.derivative(argument, formula::Variable::x);
    const Expr strength = partial(expanded(equation), delta);
    if (argument->traits.on_unknown || argument->traits.rough || !is_constant(slope) || slope->value == 0)
      throw InputError("delta takes the coordinate less a position, as in delta(x - 0.3)");
    if (strength->traits.on_delta)
      throw InputError("delta(...) can stand only as a factor, and only once in a term");
    const double position =
        -substitute(argument, {{coordinate(formula::Variable::x), number(0)}})->value / slope->value;
    loads.push_back({typed.size(), position, strength / number(std::abs(slope->value))});
  }
  linear = linear && is_linear(equation);
  typed.push_back(substitute(equation, zeros));
  equations.push_back(expanded(typed.back()));
}

void Ode::compile() {
  std::vector<Expr> odd;
  std::vector<Expr> bases;
  std::vector<Expr> entries;
  for (const Expr& equation : equations) {
    odd.push_back(with_odd_roots(equation, bases));
    for (const Expr& node : unknowns_in(odd.back())) {
      slopes.push_back({odd.size() - 1, quantity_of(node)});
      // Any finite slope will do where the true one is infinite, as that of sqrt(u) at zero.
      entries.push_back(make(Op::finite_or_zero, partial(odd.back(), node)));
    }
  }
  std::vector<Expr> outputs = odd;
  for (const Expr& equation : odd) {
    for (const Expr& e : operands_first(
             equation, [](const Expr& n) { return !n->traits.on_unknown || n->op == Op::select; })) {
      if (e->op == Op::divide && e->operands[1]->traits.on_unknown) outputs.push_back(e->operands[1]);
    }
  }
  denominator_count = outputs.size() - odd.size();
  values = std::make_unique<formula::Kernel>(outputs, quantities);
  jacobian = std::make_unique<formula::Kernel>(entries, quantities);
  radicands = std::make_unique<formula::Kernel>(bases, quantities);
  radicand_count = bases.size();
}

}  // namespace ellix::detail
