/// The coefficients of an expression that is linear in the unknown u.
#pragma once

#include <array>
#include <vector>

#include "formula/derivative.hpp"

namespace ellix::formula {

/// `one` is the part without u.
enum class Term { one, u, u_x, u_y, u_xy };

/// factor d/dx(conductivity u_x), or the same along y.
struct Flux {
  Variable along = Variable::x;
  Expr factor{};
  Expr conductivity{};
};

/// A coefficient for each term, plus second derivatives in flux form.
struct LinearForm {
  std::array<Expr, 5> coefficients{number(0), number(0), number(0), number(0), number(0)};
  std::vector<Flux> fluxes{};
  /// Terms factor d/dx(h), with h in the place of the conductivity, for a known h that jumps or is steep.
  std::vector<Flux> drives{};

  [[nodiscard]] Expr& operator[](Term term) { return coefficients[static_cast<std::size_t>(term)]; }
  [[nodiscard]] const Expr& operator[](Term term) const {
    return coefficients[static_cast<std::size_t>(term)];
  }
  [[nodiscard]] bool has(Term term) const { return !is_number((*this)[term], 0); }
  [[nodiscard]] bool is_second_order() const { return has(Term::u_xy) || !fluxes.empty(); }
  [[nodiscard]] bool has_unknown() const {
    return has(Term::u) || has(Term::u_x) || has(Term::u_y) || is_second_order();
  }
};

/// Leaves at most one flux along each axis, with at most one drive of the same factor, and expands other
/// derivatives by the product rule.
/// @throws Refusal if the expression is not linear, holds u_n or a third derivative, or differentiates a
/// jump.
[[nodiscard]] LinearForm linearise(const Expr& expression, Calculus& calculus);

}  // namespace ellix::formula
