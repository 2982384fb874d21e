#pragma once

#include "ellix/problem.hpp"

namespace ellix::detail {

/// An equation multiplied by `weight`, so that it is a balance of fluxes wherever it can be one.
///
/// The y factor is 1. So is the x factor, unless no weight tried takes both factors inside their derivatives;
/// the operator is then not symmetric. The diffusion is positive and of size one, whatever the units.
struct BalanceForm {
  Equation equation{};
  Field weight{};
  /// The power of two in the weight that brings the diffusion to one.
  double scale = 1;
};

[[nodiscard]] BalanceForm balance_form(const Problem& problem);

/// 4ac - b^2 for the coefficients a, b, c of u_xx, u_xy and u_yy.
[[nodiscard]] Field discriminant(const Equation& equation);

}  // namespace ellix::detail
