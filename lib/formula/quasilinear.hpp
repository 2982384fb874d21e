// Nonlinear expressions of one unknown, as linear ones whose coefficients depend on an iterate w.
#pragma once

#include <optional>

#include "formula/derivative.hpp"

namespace ellix::formula {

/// Whether the expression is affine in all its unknowns together.
[[nodiscard]] bool is_linear(const Expr& expression);
/// The highest order of a derivative of an unknown, or -1 without one.
[[nodiscard]] int order_of(const Expr& expression);
/// The dx and dy that stand under no other.
[[nodiscard]] std::vector<Expr> outer_derivatives(const Expr& expression);

/// A leaf that stands for a derivative of w until there is an iterate. Meanwhile its value is one.
[[nodiscard]] Expr iterate(int dx, int dy);
/// How often w is differentiated, if the node is such a leaf.
[[nodiscard]] std::optional<Unknown> as_iterate(const Expr& node);
[[nodiscard]] bool holds_iterate(const Expr& expression);

struct Quasilinear {
  /// Linear in u, and equal to the given expression where u = w.
  Expr form{};
  /// Whether it is the tangent at w too.
  bool tangent = true;
};

/// Terms of lower order are replaced by their tangent at w (Newton-Kantorovich). Fluxes stay fluxes, with
/// their conductivity taken at w (Kacanov).
/// @throws Refusal
[[nodiscard]] Quasilinear quasilinear(const Expr& expression, Calculus& calculus);

}  // namespace ellix::formula
