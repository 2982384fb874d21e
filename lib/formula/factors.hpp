/// Products and quotients in which common factors cancel.
#pragma once

#include <optional>

#include "formula/expression.hpp"

namespace ellix::formula {

/// x (k/x) is k, which is finite at x = 0.
[[nodiscard]] Expr cancelled_product(const Expr& a, const Expr& b);
/// (2 k)/k is 2, and 1/(1/x) is x.
[[nodiscard]] Expr cancelled_quotient(const Expr& a, const Expr& b);

/// A function of x and one of y whose product is the expression, if it is written as products, quotients and
/// exponentials of sums. An exponent is split at `middle`, so that neither part overflows.
[[nodiscard]] std::optional<std::array<Expr, 2>> separated(const Expr& expression, const Point& middle);

}  // namespace ellix::formula
