#pragma once

#include <unordered_map>

#include "formula/expression.hpp"

namespace ellix::formula {

/// Symbolic derivatives along one axis, valid between jumps and kinks. Each node is differentiated once,
/// however many expressions share it.
class Differentiator {
public:
  /// A leaf is never evaluated outside `interval`.
  Differentiator(Variable along, const Interval& interval) : along_(along), interval_(interval) {}

  /// @throws InputError if derivatives of derivatives grow beyond all use.
  [[nodiscard]] Expr operator()(const Expr& expression);

private:
  [[nodiscard]] Expr known(const Expr& expression) const;
  [[nodiscard]] Expr by_rule(const Expr& expression) const;

  Variable along_;
  Interval interval_;
  std::unordered_map<Expr, Expr> derivatives_;
};

}  // namespace ellix::formula
