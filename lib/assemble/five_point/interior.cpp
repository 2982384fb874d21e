#include "assemble/five_point/interior.hpp"

#include <cmath>

#include "assemble/five_point/balance_form.hpp"
#include "assemble/five_point/side_derivatives.hpp"
#include "problem/singular_ends.hpp"

namespace ellix::detail {
namespace {

/// `weighted_band`, with the weighings given along and across a direction.
Band oriented_band(const Plane& plane, const Field& field, Direction direction, const Weighing& along,
                   IndexRange rows, Require require = Require::finite) {
  const Weighing across{Over::volume, plane.along(other(direction)).volume};
  const bool is_x = direction == Direction::x;
  return weighted_band(plane, field, is_x ? along : across, is_x ? across : along, rows, direction, require);
}

/// target = operation(target, operand, position along `direction`), for an operation that scales with its
/// first two arguments, so that bands with the same profile across stay separable.
template <class Operation>
void combine(Band& target, const Band& operand, Direction direction, Operation operation) {
  const Direction across = other(direction);
  if (target.separable() && operand.separable() && target.profile(across) == operand.profile(across)) {
    std::vector<double>& profile = target.profile(direction);
    for (Index n = 0; n < std::ssize(profile); ++n) {
      at(profile, n) = operation(at(profile, n), at(operand.profile(direction), n), n);
    }
    return;
  }
  target.make_own_array();
  for (Index j = target.rows().begin; j < target.rows().end; ++j) {
    double* values = target.values(j);
    const BandRow row = operand.row(j);
    for (Index i = 0; i < target.columns(); ++i) {
      values[i] = operation(values[i], row[i], direction == Direction::x ? i : j);
    }
  }
}

void add_diffusion(const Plane& plane, Direction direction, const Field& conductivity, Stencil& stencil) {
  const IndexRange rows = stencil.rows();
  const bool is_x = direction == Direction::x;
  const Band faces =
      oriented_band(plane, conductivity, direction, {Over::edge, plane.along(direction).inverse_edge},
                    {rows.begin, rows.end + (is_x ? 0 : 1)}, Require::positive);
  stencil.bands[band_toward({direction, false})] = faces.part(0, stencil.columns, 0, rows);
  stencil.bands[band_toward({direction, true})] =
      faces.part(is_x ? 1 : 0, stencil.columns, is_x ? 0 : 1, rows);
}

/// The conductances round a centre are finite in its half cells, so the tie between its nodes is tightened.
void tie_centre(const Plane& plane, Side side, Stencil& stencil) {
  const std::size_t count = plane.along(other(side.normal)).volume.size();
  for (const bool high : {false, true}) {
    Band& band = stencil.bands[band_toward({other(side.normal), high})];
    if (!band.separable()) band.make_own_array();
    change_side(plane, side, std::vector(count, 1e6), std::vector(count, 0.0), band);
  }
}

/// At a regular side where u has a slope, as in  x u_xx + 3 u_x,  the second derivative drops out of the
/// equation, unless it is a flux form whose conductivity vanishes there. Returns whether there is such a
/// side.
bool drop_degenerate_diffusion(const Problem& problem, const Plane& plane, const Equation& equation,
                               Stencil& stencil) {
  bool any = false;
  for (const Side side : all_sides) {
    const auto conductivity = [&](double share) {
      const Point point = beside(problem, side.normal, side.high, share);
      return terms_along(equation, side.normal).conductivity(point.x, point.y);
    };
    if (end_at(plane, side) != End::regular ||
        plane.along(side.normal).end_slopes[side.high ? 1 : 0] != EndSlope::one_sided ||
        conductivity(1e-7) < conductivity(1e-5) / 2) {
      continue;
    }
    Band& inward = stencil.bands[band_toward({side.normal, !side.high})];
    if (!inward.separable()) inward.make_own_array();
    const std::vector zeros(plane.along(other(side.normal)).volume.size(), 0.0);
    change_side(plane, side, zeros, zeros, inward);
    any = true;
  }
  return any;
}

void add_robin(const Plane& plane, Side side, const BoundaryNodes& boundary, Stencil& stencil) {
  const IndexRange unknowns = plane.along(other(side.normal)).unknowns;
  std::vector<double> conductance;
  for (Index n = unknowns.begin; n < unknowns.end; ++n)
    conductance.push_back(at(boundary.of(side), n).conductance);
  change_side(plane, side, std::vector(conductance.size(), 1.0), conductance,
              stencil.bands[band_toward(side)]);
}

Steepness add_convection(const Plane& plane, Direction direction, const Field& velocity,
                         Convection convection, Stencil& stencil) {
  const ControlVolumes& volumes = plane.along(direction);
  Steepness steepest;
  for (const bool high : {false, true}) {
    // v u' adds v slope_low to the lower weight, and takes v slope_high from the upper one.
    std::vector<double> factors = high ? volumes.slope_high : volumes.slope_low;
    for (Index n = 0; n < volumes.count(); ++n) at(factors, n) *= (high ? 1 : -1) * at(volumes.volume, n);
    const Band drifts = oriented_band(plane, velocity, direction,
                                      {high ? Over::upper_half : Over::lower_half, factors}, stencil.rows());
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

/// u_xy is the product of the two first differences, which are one-sided on a side.
void add_mixed(const Plane& plane, const Equation& equation, Stencil& stencil) {
  const IndexRange rows = stencil.rows();
  const Weighing x{Over::volume, plane.x.volume};
  const Weighing y{Over::volume, plane.y.volume};
  static_cast<void>(
      weighted_band(plane, discriminant(equation), x, y, rows, Direction::x, Require::positive));
  const Band mixed = weighted_band(plane, equation.mixed, x, y, rows, Direction::x);
  const auto slope = [](const ControlVolumes& volumes, Index n, Index offset) {
    const double low = at(volumes.slope_low, n);
    const double high = at(volumes.slope_high, n);
    return offset == 0 ? low - high : (offset < 0 ? -low : high);
  };
  for (const auto& [name, dx, dy] : stencil.neighbours()) {
    Band& band = stencil.bands[name];
    if (dx != 0 && dy != 0) band = stencil.zero_band();
    band.make_own_array();
    for (Index j = rows.begin; j < rows.end; ++j) {
      const double y_slope = slope(plane.y, j, dy);
      const BandRow coefficient = mixed.row(j);
      double* weights = band.values(j);
      for (Index i = 0; i < stencil.columns; ++i)
        weights[i] -= coefficient[i] * slope(plane.x, i, dx) * y_slope;
    }
  }
}

}  // namespace

band::Name band_toward(Side side) {
  if (side.normal == Direction::x) return side.high ? band::east : band::west;
  return side.high ? band::north : band::south;
}

void change_side(const Plane& plane, Side side, const std::vector<double>& multiplier,
                 const std::vector<double>& addend, Band& band) {
  const std::vector<double>& volume = plane.along(other(side.normal)).volume;
  const Index edge = side.high ? plane.along(side.normal).count() - 1 : 0;
  const auto changed = [&](double weight, Index n) {
    return at(multiplier, n) * weight + at(addend, n) * at(volume, n);
  };
  if (band.separable()) {
    const std::vector<double>& along = band.profile(other(side.normal));
    double& entry = at(band.profile(side.normal), edge);
    const auto wanted = [&](Index n) { return changed(entry * at(along, n), n) / at(along, n); };
    bool proportional = true;
    for (Index n = 0; n < std::ssize(along); ++n) {
      proportional = proportional && std::abs(wanted(n) - wanted(0)) <= 1e-14 * std::abs(wanted(0));
    }
    if (proportional) {
      entry = wanted(0);
      return;
    }
    band.make_own_array();
  }
  if (side.normal == Direction::x) {
    for (Index j = band.rows().begin; j < band.rows().end; ++j)
      band.values(j)[edge] = changed(band.values(j)[edge], j);
  } else if (band.rows().contains(edge)) {
    for (Index i = 0; i < band.columns(); ++i) band.values(edge)[i] = changed(band.values(edge)[i], i);
  }
}

Interior assemble_interior(const Problem& problem, const Plane& plane, const Equation& equation,
                           const BoundaryNodes& boundary, const Options& options, Stencil& stencil) {
  Interior interior;
  const IndexRange rows = stencil.rows();
  add_diffusion(plane, Direction::x, equation.x.conductivity, stencil);
  add_diffusion(plane, Direction::y, equation.y.conductivity, stencil);
  for (const Side side : all_sides) {
    if (end_at(plane, side) == End::flux) add_robin(plane, side, boundary, stencil);
  }
  // A high-order scheme needs no tie, so its preconditioner must have none.
  if (options.scheme.value_or(Scheme::five_point) == Scheme::five_point) {
    for (const Side side : all_sides) {
      if (end_at(plane, side) == End::regular && is_centre(problem, side, equation))
        tie_centre(plane, side, stencil);
    }
  }

  const bool degenerate = drop_degenerate_diffusion(problem, plane, equation, stencil);
  if (constant_value(equation.x.factor) != 1.0) {
    const std::vector x_ones(plane.x.volume.size(), 1.0);
    const std::vector y_ones(plane.y.volume.size(), 1.0);
    Band factor = weighted_band(plane, equation.x.factor, {Over::volume, x_ones}, {Over::volume, y_ones},
                                rows, Direction::x, Require::positive);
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
  stencil.corners = !is_zero(equation.mixed);
  if (stencil.corners) add_mixed(plane, equation, stencil);
  const bool oblique = add_side_derivatives(plane, equation, boundary, stencil);
  stencil.bands[band::row_sum] = weighted_band(plane, equation.reaction, {Over::volume, plane.x.volume},
                                               {Over::volume, plane.y.volume}, rows, Direction::x);
  stencil.symmetric = !degenerate && !oblique && !interior.x_factor && !stencil.corners &&
                      is_zero(equation.x.velocity) && is_zero(equation.y.velocity);
  return interior;
}

}  // namespace ellix::detail
