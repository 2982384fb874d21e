#pragma once

#include <string>

#include "formula/breaks.hpp"

namespace ellix::formula {

/// Symbolic derivatives of expressions without dx and dy, valid between jumps and kinks. Each node is
/// differentiated once, however many expressions share it.
class Differentiator {
public:
  /// Along an axis, which takes u_x to u_xx. A leaf is never evaluated outside `interval`.
  Differentiator(Variable along, const Interval& interval) : along_(along), interval_(interval) {}
  /// By one node, such as u_x, with all that does not hold it kept fixed.
  explicit Differentiator(Expr node) : node_(std::move(node)), derivatives_{{node_, number(1)}} {}
  /// Along a direction in which these leaves change at these rates, and nothing else does.
  explicit Differentiator(Replacements rates) : by_leaves_(true), derivatives_(std::move(rates)) {}

  /// @throws InputError if derivatives of derivatives grow beyond all use.
  [[nodiscard]] Expr operator()(const Expr& expression);

private:
  [[nodiscard]] bool varies(const Expr& expression) const;
  [[nodiscard]] Expr known(const Expr& expression) const;
  [[nodiscard]] Expr by_rule(const Expr& expression) const;

  Variable along_ = Variable::x;
  Interval interval_{};
  Expr node_;
  bool by_leaves_ = false;
  Replacements derivatives_;
};

[[nodiscard]] inline Expr partial(const Expr& expression, const Expr& node) {
  return Differentiator(node)(expression);
}

/// Why a pass over an expression has no result. The scope adds the place of the term, and its text for "{}".
struct Refusal {
  std::string reason{};
  Expr term{};
};

/// Derivatives on one domain.
class Calculus {
public:
  explicit Calculus(const Domain& domain = {})
      : domain_(domain), along_x_(Variable::x, domain.x), along_y_(Variable::y, domain.y) {}

  [[nodiscard]] const Domain& domain() const { return domain_; }
  [[nodiscard]] Expr derivative(const Expr& expression, Variable along) {
    return along == Variable::x ? along_x_(expression) : along_y_(expression);
  }
  /// The derivative of a coefficient in `term`.
  /// @throws Refusal if the coefficient jumps.
  [[nodiscard]] Expr continuous_derivative(const Expr& coefficient, Variable along, const Expr& term);
  /// Works out every dx and dy.
  /// @throws Refusal where that would differentiate a known function that jumps.
  [[nodiscard]] Expr expanded(const Expr& expression);
  /// What an expression without u_n gives for a known u.
  [[nodiscard]] Expr apply(const Expr& expression, const Expr& u);

private:
  Domain domain_;
  Differentiator along_x_;
  Differentiator along_y_;
  Replacements expansions_;
};

}  // namespace ellix::formula
