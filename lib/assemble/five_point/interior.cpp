#include "assemble/five_point/interior.hpp"

#include "assemble/five_point/side_derivatives.hpp"

namespace ellix::detail {
namespace {

Steepness add_convection(const Plane& plane, Direction direction, const Field& velocity,
                         Convection convection, Stencil& stencil) {
  const ControlVolumes& volumes = plane.along(direction);
  Steepness steepest;
  for (const bool high : {false, true}) {
    const Band drifts = drifts_toward(plane, {direction, high}, velocity, stencil.rows());
    combine(stencil.bands[band_toward({direction, high})], drifts, direction,
            [&](double diffusion, double drift, Index n) {
              if (drift > 0 && 2 * drift > steepest.peclet * diffusion) {
                steepest.peclet = 2 * drift / diffusion;
                steepest.layer_width =
                    (high ? 1 : -1) / (steepest.peclet * at(volumes.inverse_edge, n + (high ? 1 : 0)));
              }
              return link_weight(diffusion, drift, convection);
            });
  }
  return steepest;
}

}  // namespace

Interior assemble_interior(const Problem& problem, const Plane& plane, const Equation& equation,
                           const BoundaryNodes& boundary, const Options& options, Stencil& stencil) {
  Interior interior;
  const IndexRange rows = stencil.rows();
  const bool degenerate = add_diffusion(problem, plane, equation, boundary, options, {}, stencil);
  if (constant_value(equation.x.factor) != 1.0) {
    Band factor = volume_means(plane, equation.x.factor, rows, Require::positive);
    for (const band::Name name : {band::west, band::east}) {
      stencil.bands[name].make_own_array();
      combine(stencil.bands[name], factor, Direction::x,
              [](double weight, double by, Index) { return weight * by; });
    }
    interior.x_factor = std::move(factor);
  }
  if (!is_zero(equation.x.velocity)) {
    interior.steepness_x =
        add_convection(plane, Direction::x, equation.x.velocity, options.convection, stencil);
  }
  if (!is_zero(equation.y.velocity)) {
    interior.steepness_y =
        add_convection(plane, Direction::y, equation.y.velocity, options.convection, stencil);
  }
  if (!is_zero(equation.mixed))
    static_cast<void>(volume_integrals(plane, discriminant(equation), rows, Require::positive));
  add_mixed(plane, equation.mixed, stencil);
  const bool oblique = add_side_derivatives(plane, equation, boundary, stencil);
  stencil.bands[band::row_sum] = volume_integrals(plane, equation.reaction, rows);
  stencil.symmetric = !degenerate && !oblique && !interior.x_factor && !stencil.corners &&
                      is_zero(equation.x.velocity) && is_zero(equation.y.velocity);
  return interior;
}

}  // namespace ellix::detail
