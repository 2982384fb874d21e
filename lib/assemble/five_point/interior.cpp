#include "assemble/five_point/interior.hpp"

#include <cmath>
#include <functional>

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

void add_conductances(const Plane& plane, Direction direction, const Field& conductivity, Require require,
                      Stencil& stencil) {
  const IndexRange rows = stencil.rows();
  const bool is_x = direction == Direction::x;
  const Band faces =
      oriented_band(plane, conductivity, direction, {Over::edge, plane.along(direction).inverse_edge},
                    {rows.begin, rows.end + (is_x ? 0 : 1)}, require);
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

/// The weights of diffusion without the x factor. They are linear in the conductances, and `boundary` holds
/// those of the sides. Returns whether a side is degenerate.
bool add_diffusion(const Problem& problem, const Plane& plane, const Equation& equation,
                   const BoundaryNodes& boundary, const Options& options, const Variation& variation,
                   Stencil& stencil) {
  for (const Direction direction : {Direction::x, Direction::y}) {
    add_conductances(plane, direction, variation.part(terms_along(equation, direction).conductivity),
                     variation ? Require::finite : Require::positive, stencil);
  }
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
  return drop_degenerate_diffusion(problem, plane, equation, stencil);
}

Band volume_means(const Plane& plane, const Field& field, IndexRange rows, Require require) {
  const std::vector x_ones(plane.x.volume.size(), 1.0);
  const std::vector y_ones(plane.y.volume.size(), 1.0);
  return weighted_band(plane, field, {Over::volume, x_ones}, {Over::volume, y_ones}, rows, Direction::x,
                       require);
}

Band volume_integrals(const Plane& plane, const Field& field, IndexRange rows,
                      Require require = Require::finite) {
  return weighted_band(plane, field, {Over::volume, plane.x.volume}, {Over::volume, plane.y.volume}, rows,
                       Direction::x, require);
}

/// v u' adds v slope_low to the lower weight, and takes v slope_high from the upper one.
Band drifts_toward(const Plane& plane, Side side, const Field& velocity, IndexRange rows) {
  const ControlVolumes& volumes = plane.along(side.normal);
  std::vector<double> factors = side.high ? volumes.slope_high : volumes.slope_low;
  for (Index n = 0; n < volumes.count(); ++n) at(factors, n) *= (side.high ? 1 : -1) * at(volumes.volume, n);
  return oriented_band(plane, velocity, side.normal,
                       {side.high ? Over::upper_half : Over::lower_half, factors}, rows);
}

/// A band and its rate become  operation(band, operand)  and its rate.
template <class Operation>
void combine_with_rates(Band& band, Band& rate, const Band& operand, const Band& operand_rate,
                        Operation operation) {
  band.make_own_array();
  rate.make_own_array();
  for (Index j = band.rows().begin; j < band.rows().end; ++j) {
    double* values = band.values(j);
    double* rates = rate.values(j);
    const BandRow by = operand.row(j), by_rate = operand_rate.row(j);
    for (Index i = 0; i < band.columns(); ++i) {
      const Dual result = operation(Dual(values[i], rates[i]), Dual(by[i], by_rate[i]));
      values[i] = result.value;
      rates[i] = result.rate;
    }
  }
}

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

/// u_xy is the product of the two first differences, which are one-sided on a side.
void add_mixed(const Plane& plane, const Field& field, Stencil& stencil) {
  stencil.corners = !is_zero(field);
  if (!stencil.corners) return;
  const IndexRange rows = stencil.rows();
  const Band mixed = volume_integrals(plane, field, rows);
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

Dual link_weight(Dual diffusion, Dual drift, Convection convection) {
  if (convection == Convection::central) return diffusion - drift;
  const double weight = link_weight(diffusion.value, drift.value, convection);
  const double z = 2 * drift.value / diffusion.value;
  const double b = weight / diffusion.value;
  // Below this, the series of B' is exact to more digits than its closed form.
  constexpr double small = 1e-3;
  const double slope = std::abs(z) < small ? z / 6 - 0.5 : b * (1 - b - z) / z;
  return {weight, (b - z * slope) * diffusion.rate + 2 * slope * drift.rate};
}

Equation rates_of(const Equation& equation, const Variation& variation) {
  Equation rates = equation;
  for (Field* field : {&rates.x.factor, &rates.x.velocity, &rates.y.factor, &rates.y.velocity, &rates.mixed,
                       &rates.reaction, &rates.x.conductivity, &rates.y.conductivity})
    *field = variation.rate(*field);
  return rates;
}

Interior vary_interior(const Problem& problem, const Plane& plane, const Equation& equation,
                       const BoundaryNodes& boundary, const BoundaryNodes& changes, const Options& options,
                       const Variation& variation, Stencil& rates) {
  Interior interior;
  const IndexRange rows = rates.rows();
  const Equation changed = rates_of(equation, variation);
  const bool has_factor = constant_value(equation.x.factor) != 1.0;
  const bool fitted = options.convection != Convection::central;
  // The weights themselves, as far as their rates depend on them.
  Stencil weights = rates;
  if (has_factor || fitted) add_diffusion(problem, plane, equation, boundary, options, {}, weights);
  add_diffusion(problem, plane, equation, changes, options, variation, rates);
  if (has_factor) {
    const Band factor = volume_means(plane, equation.x.factor, rows, Require::positive);
    interior.x_factor = volume_means(plane, changed.x.factor, rows, Require::finite);
    for (const band::Name name : {band::west, band::east})
      combine_with_rates(weights.bands[name], rates.bands[name], factor, *interior.x_factor,
                         std::multiplies{});
  }
  for (const Side side : all_sides) {
    const Field& velocity = terms_along(equation, side.normal).velocity;
    if (is_zero(velocity)) continue;
    const band::Name name = band_toward(side);
    const Band drifts = drifts_toward(plane, side, variation.rate(velocity), rows);
    if (fitted) {
      combine_with_rates(
          weights.bands[name], rates.bands[name], drifts_toward(plane, side, velocity, rows), drifts,
          [&](Dual diffusion, Dual drift) { return link_weight(diffusion, drift, options.convection); });
    } else {
      combine(rates.bands[name], drifts, side.normal,
              [](double diffusion, double drift, Index) { return diffusion - drift; });
    }
  }
  add_mixed(plane, changed.mixed, rates);
  // These terms are products of a coefficient and a number of the condition.
  add_side_derivatives(plane, changed, boundary, rates);
  add_side_derivatives(plane, equation, changes, rates);
  rates.bands[band::row_sum] = volume_integrals(plane, changed.reaction, rows);
  return interior;
}

}  // namespace ellix::detail
