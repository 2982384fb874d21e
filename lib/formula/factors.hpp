/// Products and quotients in which common factors cancel.
#pragma once

#include "formula/expression.hpp"

namespace ellix::formula {

/// x (k/x) is k, which is finite at x = 0.
[[nodiscard]] Expr cancelled_product(const Expr& a, const Expr& b);
/// (2 k)/k is 2, and 1/(1/x) is x.
[[nodiscard]] Expr cancelled_quotient(const Expr& a, const Expr& b);

}  // namespace ellix::formula
