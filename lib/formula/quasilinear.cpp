#include "formula/quasilinear.hpp"

#include <algorithm>
#include <cmath>

namespace ellix::formula {

namespace {

/// A second derivative of w may be differentiated twice more by the assemblers.
constexpr int highest_derivative = 4;

class IterateLeaf final : public Leaf {
public:
  IterateLeaf(int dx, int dy)
      : which{.dx = std::min(dx, highest_derivative), .dy = std::min(dy, highest_derivative)} {}

  [[nodiscard]] const void* identity() const override {
    static std::array<std::array<char, highest_derivative + 1>, highest_derivative + 1> identities;
    return identities.data()[which.dx].data() + which.dy;
  }
  [[nodiscard]] Traits traits() const override { return {.on_x = true, .on_y = true}; }
  [[nodiscard]] Rows rows(std::span<const double> x) const override {
    return [ones = std::vector(x.size(), 1.0)](double) { return std::span<const double>(ones); };
  }
  void column(double /*x*/, std::span<const double> /*y*/, std::span<double> values) const override {
    std::ranges::fill(values, 1);
  }
  [[nodiscard]] std::vector<double> breaks(Variable /*along*/, const Interval& /*interval*/,
                                           double /*across*/) const override {
    return {};
  }
  [[nodiscard]] Expr derivative(Variable along, const Interval& /*interval*/) const override {
    return along == Variable::x ? iterate(which.dx + 1, which.dy) : iterate(which.dx, which.dy + 1);
  }

  Unknown which;
};

bool is_derivative(const Expr& e) { return e->op == Op::dx || e->op == Op::dy; }
bool is_known(const Expr& e) { return !e->traits.on_unknown; }

Expr frozen(const Expr& expression) {
  Replacements leaves;
  for (const Expr& node : unknowns_in(expression)) {
    if (node->unknown.kind == Unknown::Kind::normal)
      throw Refusal{"u_n has a meaning only in a boundary condition", node};
    leaves[node] = iterate(node->unknown.dx, node->unknown.dy);
  }
  return substitute(expression, std::move(leaves));
}

/// Zero where a slope is not finite, as that of sqrt(u) at zero. Any slope leaves the solution as it is.
Expr finite_slope(const Expr& slope) {
  const auto steep = [](const Expr& e) {
    return (e->op == Op::divide && holds_iterate(e->operands[1])) ||
           (e->op == Op::power && !(is_constant(e->operands[1]) && e->operands[1]->value >= 0));
  };
  if (std::ranges::none_of(operands_first(slope), steep)) return slope;
  return make(Op::finite_or_zero, slope);
}

/// Of an expression without dx and dy.
Expr tangent(const Expr& expression) {
  if (is_linear(expression)) return expression;
  Expr sum = number(0);
  Expr rest = expression;
  for (const Expr& node : unknowns_in(expression)) {
    const Expr slope = partial(expression, node);
    sum = sum + finite_slope(frozen(slope)) * node;
    // A term that is linear in a derivative needs no value of that derivative.

    const bool affine = is_known(slope) && !expression->traits.may_jump;
    rest = affine ? substitute(rest, {{node, number(0)}}) : rest;
    if (!affine) sum = sum - finite_slope(frozen(slope)) * frozen(node);
  }
  return sum + frozen(rest);
}

/// A flux as a sum of first derivatives of u with factors taken at w, and a rest taken at w.
class FluxSplitter {
public:
  explicit FluxSplitter(const Expr& flux) {
    for (const Expr& e : operands_first(flux, is_known)) live_[e] = by_rule(e);
  }
  /// Null if no derivative of u is a factor of a term.
  [[nodiscard]] Expr live(const Expr& e) const { return is_known(e) ? nullptr : live_.at(e); }

private:
  [[nodiscard]] Expr either(const Expr& e) const { return live(e) ? live(e) : frozen(e); }

  [[nodiscard]] Expr by_rule(const Expr& e) const {
    const auto& [a, b, c] = e->operands;
    switch (e->op) {
    case Op::unknown:
      return order_of(e) > 0 ? e : nullptr;
    case Op::negate:
      return live(a) ? -live(a) : nullptr;
    case Op::add:
    case Op::subtract:
      return live(a) || live(b) ? make(e->op, either(a), either(b)) : nullptr;
    case Op::multiply:
      if (live(b) && (!live(a) || (is_linear(b) && !is_linear(a)))) return frozen(a) * live(b);
      return live(a) ? live(a) * frozen(b) : nullptr;
    case Op::divide:
      return live(a) ? live(a) / frozen(b) : nullptr;
    case Op::select:
      return live(b) || live(c) ? make(Op::select, frozen(a), either(b), either(c)) : nullptr;
    default:
      return nullptr;
    }
  }

  Replacements live_;
};

/// For dx or dy of a nonlinear flux.
Expr frozen_divergence(const Expr& term, Calculus& calculus) {
  const Expr flux = calculus.expanded(term->operands[0]);
  if (order_of(flux) > 1)
    throw Refusal{"this is a third derivative of u; in 2D, ellix solves second-order equations", term};
  const Expr slope = term->op == Op::dx ? unknown({.dx = 1}) : unknown({.dy = 1});
  const Expr live = FluxSplitter(flux).live(flux);
  if (!live && order_of(flux) > 0)
    return make(term->op, frozen(partial(flux, slope)) * (slope - frozen(slope)) + frozen(flux));
  // What is carried along is conserved as a drive. The velocity, which has no effect where u = w, lets the
  // linear solver see it.
  const Expr carried = substitute(flux, {{unknown({.dx = 1}), number(0)}, {unknown({.dy = 1}), number(0)}});
  const Expr velocity = finite_slope(frozen(partial(carried, unknown({}))));
  return make(term->op, live ? live : frozen(flux)) + velocity * (slope - frozen(slope));
}

}  // namespace

bool is_linear(const Expr& expression) {
  return std::ranges::all_of(operands_first(expression, is_known), [](const Expr& e) {
    const auto& [a, b, c] = e->operands;
    if (e->op == Op::multiply) return is_known(a) || is_known(b);
    if (e->op == Op::divide) return is_known(b);
    if (e->op == Op::select) return is_known(a);
    return e->op == Op::unknown || is_derivative(e) || e->op == Op::add || e->op == Op::subtract ||
           e->op == Op::negate;
  });
}

int order_of(const Expr& expression) {
  std::unordered_map<Expr, int> orders;
  for (const Expr& e : operands_first(expression, is_known)) {
    int order = e->unknown.dx + e->unknown.dy;
    for (const Expr& operand : e->operands) {
      if (operand && !is_known(operand)) order = std::max(order, orders.at(operand));
    }
    orders[e] = order + (is_derivative(e) ? 1 : 0);
  }
  return is_known(expression) ? -1 : orders.at(expression);
}

std::vector<Expr> outer_derivatives(const Expr& expression) {
  std::vector<Expr> found;
  static_cast<void>(operands_first(expression, [&](const Expr& e) {
    if (is_derivative(e) && std::ranges::find(found, e) == found.end()) found.push_back(e);
    return is_derivative(e) || !e->traits.unevaluated;
  }));
  return found;
}

Expr iterate(int dx, int dy) { return leaf(std::make_shared<IterateLeaf>(dx, dy)); }

std::optional<Unknown> as_iterate(const Expr& node) {
  const auto* own = dynamic_cast<const IterateLeaf*>(node->leaf.get());
  return own != nullptr ? std::optional(own->which) : std::nullopt;
}

bool holds_iterate(const Expr& expression) {
  return std::ranges::any_of(operands_first(expression),
                             [](const Expr& e) { return as_iterate(e).has_value(); });
}

Quasilinear quasilinear(const Expr& expression, Calculus& calculus) {
  if (is_linear(expression)) return {expression};
  std::vector<Expr> principal = outer_derivatives(expression);
  Replacements zeros;
  for (const Expr& term : principal) zeros[term] = number(0);
  for (const Expr& node : unknowns_in(substitute(expression, zeros))) {
    if (order_of(node) < 2) continue;
    principal.push_back(node);
    zeros[node] = number(0);
  }
  // Each such term is given a name of its own, to see whether the expression is affine in them.
  Replacements names;
  for (const Expr& term : principal)
    names[term] = unknown({.index = static_cast<int>(names.size()) + 1, .dx = 2});
  const Expr named = substitute(expression, names);
  const Expr rest = substitute(expression, zeros);
  Quasilinear result{tangent(rest), order_of(rest) < 1 || is_linear(rest)};
  for (const Expr& term : principal) {
    const Expr factor = partial(named, names[term]);
    if (order_of(factor) > 1) return {tangent(calculus.expanded(expression)), false};
    result.tangent = result.tangent && is_known(factor) && is_linear(term);
    result.form = result.form + frozen(factor) * (is_linear(term) ? term : frozen_divergence(term, calculus));
  }
  return result;
}

}  // namespace ellix::formula
