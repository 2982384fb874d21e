#include "problem/point_sources.hpp"

#include <algorithm>
#include <cmath>

#include "problem/formula_field.hpp"

namespace ellix::detail {

using formula::Expr;
using formula::number;
using formula::Variable;

SplitSource split_source(const formula::LinearForm& terms, formula::Calculus& calculus,
                         const formula::Source& source) {
  const auto has_delta = [](const Expr& e) { return e->traits.on_delta; };
  const auto in_flux = [&](const formula::Flux& f) {
    return has_delta(f.factor) || has_delta(f.conductivity);
  };
  if (std::any_of(terms.coefficients.begin() + 1, terms.coefficients.end(), has_delta) ||
      std::ranges::any_of(terms.fluxes, in_flux))
    source.fail("delta(...) can stand only in the source, and not as a factor of u");
  const Expr right_side = -terms[formula::Term::one];
  std::vector<Expr> deltas = operands_first(right_side, std::not_fn(has_delta));
  std::erase_if(deltas, [](const Expr& e) { return e->op != formula::Op::delta; });
  formula::Replacements zeros;
  for (const Expr& delta : deltas) zeros[delta] = number(0);

  // Gives the source the position of delta(a x + b), and returns the factor 1/|a|.
  const auto place = [&](const Expr& delta, PointSource& point) {
    const Expr& argument = delta->operands[0];
    const Variable along = argument->traits.on_x ? Variable::x : Variable::y;
    const Expr slope = calculus.derivative(argument, along);
    std::optional<double>& position = along == Variable::x ? point.x : point.y;
    if ((argument->traits.on_x && argument->traits.on_y) || argument->traits.rough || !is_constant(slope) ||
        slope->value == 0)
      source.fail("delta takes one coordinate less a position, as in delta(x - 0.3)");
    if (position) source.fail("a product of two deltas along the same axis has no meaning");
    position = -substitute(argument, {{coordinate(along), number(0)}})->value / slope->value;
    return number(1 / std::abs(slope->value));
  };
  SplitSource result{substitute(right_side, zeros)};
  const auto add = [&](const Expr& factor, std::initializer_list<Expr> its_deltas) {
    Expr strength = substitute(factor, zeros);
    if (is_number(strength, 0)) return;
    PointSource& point = result.points.emplace_back();
    for (const Expr& delta : its_deltas) strength = strength * place(delta, point);
    point.strength = formula_field(strength, {"the factor of delta in", source});
  };
  for (std::size_t i = 0; i < deltas.size(); ++i) {
    const Expr factor = partial(right_side, deltas[i]);
    add(factor, {deltas[i]});
    for (std::size_t j = i; j < deltas.size() && has_delta(factor); ++j) {
      const Expr both = partial(factor, deltas[j]);
      if (has_delta(both)) source.fail("delta(...) can stand only as a factor, once for each axis");
      add(both, {deltas[i], deltas[j]});
    }
  }
  return result;
}

}  // namespace ellix::detail
