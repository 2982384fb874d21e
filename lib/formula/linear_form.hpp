/// Expressions that are linear in the unknown u.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "formula/breaks.hpp"
#include "formula/derivative.hpp"

namespace ellix::formula {

/// `one` is the part without u.
enum class Term { one, u, u_x, u_y, u_n, u_xx, u_yy, u_xy };

/// factor d/dx(conductivity u_x), or the same along y.
struct Flux {
  Variable along = Variable::x;
  Expr factor{};
  Expr conductivity{};
};

/// A coefficient for each term, plus flux forms that have not been expanded.
class LinearForm {
public:
  LinearForm();
  explicit LinearForm(Expr coefficient, Term term = Term::one);

  [[nodiscard]] Expr& operator[](Term term) { return coefficients_[static_cast<std::size_t>(term)]; }
  [[nodiscard]] const Expr& operator[](Term term) const {
    return coefficients_[static_cast<std::size_t>(term)];
  }
  [[nodiscard]] bool has(Term term) const { return !is_number((*this)[term], 0); }
  [[nodiscard]] bool has_unknown() const;
  [[nodiscard]] bool is_second_order() const;
  [[nodiscard]] const std::vector<Flux>& fluxes() const { return fluxes_; }

  void add(const Flux& flux);
  /// Adds or subtracts.
  void add(const LinearForm& other, Op op = Op::add);
  /// Replaces each coefficient and each flux's factor. `change` must take zero to zero.
  void transform(const std::function<Expr(const Expr&)>& change);

private:
  std::array<Expr, 8> coefficients_;
  std::vector<Flux> fluxes_;
};

/// Why an operation on linear forms has no result. The parser adds the place.
struct Refusal {
  const char* reason;
};

/// Derivatives on one domain.
class Calculus {
public:
  explicit Calculus(const Domain& domain = {});

  /// Between the jumps.
  [[nodiscard]] Expr derivative(const Expr& expression, Variable along);
  /// Keeps d/dx(k u_x) as a flux, and expands the rest by the product rule.
  /// @throws Refusal where that would differentiate a jump, or give a third derivative.
  [[nodiscard]] LinearForm derivative(const LinearForm& form, Variable along);

  /// Leaves at most one flux along each axis, with that axis's second derivative merged into it.
  /// @throws Refusal if a conductivity that jumps would have to be differentiated.
  [[nodiscard]] LinearForm with_one_flux_per_axis(const LinearForm& form);

  /// What a form without u_n gives for a known u.
  [[nodiscard]] Expr apply(const LinearForm& form, const Expr& u);

private:
  Domain domain_;
  Differentiator along_x_;
  Differentiator along_y_;
};

}  // namespace ellix::formula
