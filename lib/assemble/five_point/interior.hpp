#pragma once

#include <optional>

#include "assemble/five_point/terms.hpp"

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

}  // namespace ellix::detail
