#pragma once

#include <cmath>
#include <optional>

#include "assemble/five_point/sides.hpp"
#include "assemble/stencil/stencil.hpp"

namespace ellix::detail {

/// Up to this cell Péclet number, central differences keep the maximum principle.
inline constexpr double monotone_peclet = 2;

/// Where convection is strongest beside diffusion, along one axis.
struct Steepness {
  /// The cell Péclet number |v| h / k.
  double peclet = 0;
  /// k / v there: the width of a layer at the outflow, positive if the flow is toward the upper end.
  double layer_width = 0;
};

struct Interior {
  /// The mean of the x factor, if the equation keeps one.
  std::optional<Band> x_factor{};
  /// Of this rank's rows.
  Steepness steepness_x{};
  Steepness steepness_y{};
};

/// Fills the bands with the balance over each control volume, Robin conductances included. Weights that point
/// at fixed or eliminated nodes are left as they are. Not collective.
[[nodiscard]] Interior assemble_interior(const Problem& problem, const Plane& plane, const Equation& equation,
                                         const BoundaryNodes& boundary, const Options& options,
                                         Stencil& stencil);

/// The rates of what `assemble_interior` gives. `changes` are those of `boundary`.
[[nodiscard]] Interior vary_interior(const Problem& problem, const Plane& plane, const Equation& equation,
                                     const BoundaryNodes& boundary, const BoundaryNodes& changes,
                                     const Options& options, const Variation& variation, Stencil& rates);

/// The rates of the coefficients.
[[nodiscard]] Equation rates_of(const Equation& equation, const Variation& variation);

/// The weight of a link with this conductance and drift. That of Scharfetter and Gummel makes a row exact for
/// constant coefficients: diffusion B(2 drift / diffusion), with B(z) = z / (e^z - 1).
[[nodiscard]] inline double link_weight(double diffusion, double drift, Convection convection) {
  return convection == Convection::central || drift == 0 ? diffusion - drift
                                                         : 2 * drift / std::expm1(2 * drift / diffusion);
}
[[nodiscard]] Dual link_weight(Dual diffusion, Dual drift, Convection convection);

/// The band whose weights cross a side.
[[nodiscard]] band::Name band_toward(Side side);

/// Replaces each weight w that crosses the side by multiplier[n] w + addend[n] volume[n], where n counts the
/// unknowns along the side. The band stays separable if it can.
void change_side(const Plane& plane, Side side, const std::vector<double>& multiplier,
                 const std::vector<double>& addend, Band& band);

}  // namespace ellix::detail
