#include "assemble/five_point/side_derivatives.hpp"

#include <algorithm>

#include "assemble/five_point/terms.hpp"

namespace ellix::detail {
namespace {

/// The weights of the differences below and above the unknown n in u'. They are one-sided at an end.
std::array<double, 2> slope_weights(const ControlVolumes& along, Index n) {
  const double below = at(along.inverse_edge, n);
  const double above = at(along.inverse_edge, n + 1);
  if (below == 0 || above == 0) return {below, above};
  return {at(along.slope_low, n), at(along.slope_high, n)};
}

/// A side with a ghost node. Its rows hold  drift s + mixed ds/dt  for each unit of length, where s is du/dn.
class GhostSide {
public:
  GhostSide(const Plane& plane, const Equation& equation, const BoundaryNodes& boundary, Side side)
      : along_(plane.along(other(side.normal))), nodes_(boundary.of(side)) {
    const std::vector<double>& depths = plane.along(side.normal).volume;
    const auto weights = [&](const Field& field) {
      std::vector<double> means =
          side_means(plane, side, field, Over::volume, Over::volume, {0, along_.count()});
      for (double& mean : means) mean *= side.high ? depths.back() : -depths.front();
      return means;
    };
    drift = weights(terms_along(equation, side.normal).velocity);
    mixed = weights(equation.mixed);
    // Two such sides share the u_xy of their corner.
    if (along_.end_slopes[0] == EndSlope::from_condition) mixed.front() /= 2;
    if (along_.end_slopes[1] == EndSlope::from_condition) mixed.back() /= 2;
  }

  /// The node of the unknown n, or one next to it.
  [[nodiscard]] const SideNode& node(Index n, Index offset = 0) const {
    const Index k = along_.unknowns.begin + n + offset;
    return at(nodes_,
              k < 0 && along_.periodic() ? along_.count() - 1 : std::clamp<Index>(k, 0, along_.axis.cells()));
  }

  /// The terms of the unknown n, for an s that is this member of the nodes.
  [[nodiscard]] double terms(Index n, double SideNode::*s) const {
    const auto [below, above] = slope_weights(along_, n);
    return at(drift, n) * node(n).*s +
           at(mixed, n) * (below * (node(n).*s - node(n, -1).*s) + above * (node(n, 1).*s - node(n).*s));
  }

  std::vector<double> drift;
  std::vector<double> mixed;

private:
  const ControlVolumes& along_;
  const std::vector<SideNode>& nodes_;
};

bool has_ghost(const Plane& plane, Side side) {
  return plane.along(side.normal).end_slopes[side.high ? 1 : 0] == EndSlope::from_condition;
}

/// Adds  factor(n, high) du/dt  to the rows of a side, for each unit of length, one difference at a time.
template <class Factor>
void add_tangential(const Plane& plane, Side side, Stencil& stencil, Factor factor) {
  const ControlVolumes& along = plane.along(other(side.normal));
  for (const bool high : {false, true}) {
    std::vector<double> addend;
    for (Index n = 0; n < along.count(); ++n)
      addend.push_back((high ? -1 : 1) * slope_weights(along, n)[high ? 1 : 0] * factor(n, high));
    Band& band = stencil.bands[band_toward({other(side.normal), high})];
    band.make_own_array();
    change_side(plane, side, std::vector(addend.size(), 1.0), addend, band);
  }
}

}  // namespace

bool add_side_derivatives(const Plane& plane, const Equation& equation, const BoundaryNodes& boundary,
                          Stencil& stencil) {
  bool oblique = false;
  for (const Side side : all_sides) {
    const IndexRange unknowns = plane.along(other(side.normal)).unknowns;
    if (std::ranges::any_of(boundary.of(side), [](const SideNode& node) { return node.tangential != 0; })) {
      oblique = true;
      const std::vector<double> factor = side_means(plane, side, terms_along(equation, side.normal).factor,
                                                    Over::volume, Over::volume, {0, unknowns.size()});
      add_tangential(plane, side, stencil, [&](Index n, bool) {
        return at(factor, n) * at(boundary.of(side), unknowns.begin + n).tangential;
      });
    }
    if (!has_ghost(plane, side)) continue;
    const GhostSide ghost(plane, equation, boundary, side);
    std::vector<double> conductance;
    for (Index n = 0; n < unknowns.size(); ++n) conductance.push_back(-ghost.terms(n, &SideNode::biot));
    Band& outward = stencil.bands[band_toward(side)];
    if (!outward.separable()) outward.make_own_array();
    change_side(plane, side, std::vector(conductance.size(), 1.0), conductance, outward);
    if (is_zero(equation.mixed)) continue;
    add_tangential(plane, side, stencil, [&](Index n, bool high) {
      return -at(ghost.mixed, n) * ghost.node(n, high ? 1 : -1).biot;
    });
  }
  return oblique;
}

std::vector<double> ghost_loads(const Plane& plane, const Equation& equation, const BoundaryNodes& boundary,
                                Side side) {
  std::vector<double> loads(plane.along(other(side.normal)).volume.size());
  if (!has_ghost(plane, side)) return loads;
  const GhostSide ghost(plane, equation, boundary, side);
  for (Index n = 0; n < std::ssize(loads); ++n) at(loads, n) = -ghost.terms(n, &SideNode::slope);
  return loads;
}

}  // namespace ellix::detail
