#include "formula/derivative.hpp"

#include <numbers>

#include "ellix/error.hpp"

namespace ellix::formula {
namespace {

constexpr std::size_t most_derivatives = 1'000'000;

/// f'(a), where `f` is f(a). Null for an operation that is constant between its jumps.
Expr outer_derivative(const Expr& f, const Expr& a) {
  Expr one = number(1);
  switch (f->op) {
  case Op::negate:
    return number(-1);
  case Op::finite_or_zero:
    return one;
  case Op::sin:
    return make(Op::cos, a);
  case Op::cos:
    return -make(Op::sin, a);
  case Op::tan:
    return one + f * f;
  case Op::asin:
    return one / make(Op::sqrt, (one - a) * (one + a));
  case Op::acos:
    return number(-1) / make(Op::sqrt, (one - a) * (one + a));
  case Op::atan:
    return one / (one + a * a);
  case Op::sinh:
    return make(Op::cosh, a);
  case Op::cosh:
    return make(Op::sinh, a);
  case Op::tanh:
    return make(Op::sech, a) * make(Op::sech, a);
  case Op::sech:
    return -(f * make(Op::tanh, a));
  case Op::asinh:
    return one / make(Op::hypot, one, a);
  case Op::acosh:
    return one / make(Op::sqrt, (a - one) * (a + one));
  case Op::atanh:
    return one / ((one - a) * (one + a));
  case Op::exp:
    return f;
  case Op::expm1:
    return make(Op::exp, a);
  case Op::log:
    return one / a;
  case Op::log10:
    return number(std::numbers::log10e) / a;
  case Op::log1p:
    return one / (one + a);
  case Op::sqrt:
    return number(0.5) / f;
  case Op::cbrt:
    return one / (number(3) * f * f);
  case Op::erf:
    return number(2 * std::numbers::inv_sqrtpi) * make(Op::exp, -(a * a));
  case Op::erfc:
    return number(-2 * std::numbers::inv_sqrtpi) * make(Op::exp, -(a * a));
  case Op::gamma:
    return f * make(Op::polygamma, number(0), a);
  case Op::lgamma:
    return make(Op::polygamma, number(0), a);
  case Op::lambertw:
    return make(Op::exp, -f) / (one + f);
  case Op::delta:
    throw InputError("delta(...) cannot be differentiated");
  case Op::abs:
    // One-sided at zero, so that the second derivative of abs(x)^2 is 2 there too.
    return make(Op::select, make(Op::less, a, number(0)), number(-1), one);
  default:
    return nullptr;
  }
}

/// The derivative by x of a function f(order, x), from its recurrence.
Expr slope_of_family(Op op, const Expr& order, const Expr& x) {
  const auto shifted = [&](double by) { return make(op, order + number(by), x); };
  if (op == Op::polygamma) return shifted(1);
  if (op == Op::airyai || op == Op::airybi) return is_number(order, 0) ? shifted(1) : x * shifted(-1);
  if (op == Op::besselj || op == Op::bessely) return (shifted(-1) - shifted(1)) / number(2);
  return (shifted(-1) + shifted(1)) / number(op == Op::besseli ? 2 : -2);
}

}  // namespace

bool Differentiator::varies(const Expr& expression) const {
  if (by_leaves_) return true;
  if (!node_) return expression->traits.on(along_);
  if (node_->op == Op::delta) return expression->traits.on_delta;
  return node_->traits.on_unknown ? expression->traits.on_unknown : expression->traits.unevaluated;
}

Expr Differentiator::known(const Expr& expression) const {
  return expression && varies(expression) ? derivatives_.at(expression) : number(0);
}

Expr Differentiator::by_rule(const Expr& expression) const {
  const auto& [a, b, c] = expression->operands;
  const Expr da = known(a);
  const Expr db = known(b);
  if (by_leaves_ && is_number(da, 0) && is_number(db, 0) && is_number(known(c), 0)) return number(0);
  if (expression->op >= Op::besselj && expression->op <= Op::airybi) {
    if (!is_number(da, 0)) throw InputError("a Bessel function cannot be differentiated by its order");
    return slope_of_family(expression->op, a, b) * db;
  }
  switch (expression->op) {
  case Op::x:
  case Op::y:
    return number(1);
  case Op::leaf:
    return expression->leaf->derivative(along_, interval_);
  case Op::unknown:
    return node_ ? number(0) : make(along_ == Variable::x ? Op::dx : Op::dy, expression);
  case Op::add:
    return da + db;
  case Op::subtract:
    return da - db;
  case Op::multiply:
    return a == b ? number(2) * a * da : da * b + a * db;
  case Op::fading_product:
    return make(Op::fading_product, da, b) + make(Op::fading_product, a, db);
  case Op::divide:
    // The slope of 1/(1 + exp(x/eps)) is zero, not NaN, where the exponential overflows.
    return (da - make(Op::fading_product, expression, db)) / b;
  case Op::power: {
    const Expr by_base = is_number(da, 0) ? da : b * make(Op::power, a, b - number(1)) * da;
    return is_number(db, 0) ? by_base : by_base + expression * make(Op::log, a) * db;
  }
  case Op::atan2:
    return (b * da - a * db) / (a * a + b * b);
  case Op::hypot:
    return (a * da + b * db) / expression;
  case Op::min:
    return make(Op::select, make(Op::less, a, b), da, db);
  case Op::max:
    return make(Op::select, make(Op::less, b, a), da, db);
  case Op::select:
    return make(Op::select, a, db, known(c));
  default: {
    const Expr outer = is_number(da, 0) ? nullptr : outer_derivative(expression, a);
    return outer ? outer * da : number(0);
  }
  }
}

Expr Differentiator::operator()(const Expr& expression) {
  const auto done = [this](const Expr& e) { return !varies(e) || derivatives_.contains(e); };
  for (const Expr& e : operands_first(expression, done)) {
    if (derivatives_.size() >= most_derivatives) {
      throw InputError("the derivatives of the formulas have more than a million terms");
    }
    derivatives_.emplace(e, by_rule(e));
  }
  return known(expression);
}

Expr Calculus::continuous_derivative(const Expr& coefficient, Variable along, const Expr& term) {
  if (!coefficient->traits.on_unknown && jumps_along(coefficient, along, domain_)) {
    throw Refusal{
        "this differentiates a coefficient that jumps. Only the h of a term dx(h) and the k of "
        "div(k*grad(u)), dx(k*u_x) and dy(k*u_y) "
        "may jump under a derivative",
        term};
  }
  return derivative(coefficient, along);
}

Expr Calculus::expanded(const Expr& expression) {
  const auto result = [this](const Expr& e) { return e && e->traits.unevaluated ? expansions_.at(e) : e; };
  const auto done = [this](const Expr& e) { return !e->traits.unevaluated || expansions_.contains(e); };
  for (const Expr& e : operands_first(expression, done)) {
    const auto& [a, b, c] = e->operands;
    expansions_.emplace(e,
                        e->op == Op::dx || e->op == Op::dy
                            ? continuous_derivative(result(a), e->op == Op::dx ? Variable::x : Variable::y, e)
                            : make(e->op, result(a), result(b), result(c)));
  }
  return result(expression);
}

Expr Calculus::apply(const Expr& expression, const Expr& u) {
  const Expr plain = expanded(expression);
  Replacements values;
  for (const Expr& node : unknowns_in(plain)) {
    Expr& value = values[node] = u;
    for (int k = 0; k < node->unknown.dx + node->unknown.dy; ++k)
      value = derivative(value, k < node->unknown.dx ? Variable::x : Variable::y);
  }
  return substitute(plain, std::move(values));
}

}  // namespace ellix::formula
