/// The boundary conditions, evaluated at the nodes of each side. Every rank holds all four sides.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "assemble/five_point/averages.hpp"
#include "assemble/five_point/balance_form.hpp"
#include "ellix/options.hpp"
#include "ellix/problem.hpp"
#include "problem/variation.hpp"

namespace ellix::detail {

/// The side's place in `all_sides`.
[[nodiscard]] inline std::size_t index(Side side) noexcept {
  return (side.normal == Direction::x ? 0U : 2U) + (side.high ? 1U : 0U);
}

[[nodiscard]] inline const AxisTerms& terms_along(const Equation& equation, Direction direction) {
  return direction == Direction::x ? equation.x : equation.y;
}

[[nodiscard]] End end_at(const Plane& plane, Side side);

/// How the scheme ends each axis.
[[nodiscard]] Plane make_plane(const Grid& grid, const Problem& problem, const BalanceForm& form,
                               const Options& options);

/// Whether a regular side is a single point, like the centre of polar coordinates.
[[nodiscard]] bool is_centre(const Problem& problem, Side side, const Equation& equation);

struct SideNode {
  /// A Dirichlet node, where u = value.
  bool fixed = false;
  /// On an eliminated side, u = value + (1 - hold) u(next node inward).
  double value = 0;
  double hold = 1;
  /// Elsewhere the flux inward is  inflow - conductance u - tangential du/dt,  for each unit of length.
  double conductance = 0;
  double inflow = 0;
  double tangential = 0;
  /// The piece that holds at the node, and whether that gives u. A corner may be fixed by the other side
  /// alone.
  std::size_t piece = 0;
  bool given = false;
  /// If not:  du/dn = slope - biot u  at the node itself.
  double slope = 0;
  double biot = 0;
};

/// One piece's part in a node's flux.
struct PieceLaw {
  Index node;
  std::size_t piece;
  double conductance, inflow, tangential;
};

class BoundaryNodes {
public:
  /// @throws InputError if a condition is missing, empty or not finite at a node that needs it.
  BoundaryNodes(const Plane& plane, const Boundary& boundary, const Equation& equation,
                const Variation& variation = {});

  /// For the rates of `nodes`. Makes the values and holds those of the linearised conditions, at an iterate
  /// on all nodes of the grid.
  void linearise(const BoundaryNodes& nodes, const double* iterate);

  /// One entry for each node along the side; none on a periodic side.
  [[nodiscard]] const std::vector<SideNode>& of(Side side) const noexcept { return nodes_[index(side)]; }
  [[nodiscard]] const std::vector<PieceLaw>& laws(Side side) const noexcept { return laws_[index(side)]; }

  /// The entry that governs the node (i, j) if it is fixed or eliminated, and otherwise null.
  [[nodiscard]] const SideNode* known(Index i, Index j) const noexcept;
  /// The largest Dirichlet value, in magnitude.
  [[nodiscard]] double largest_value() const noexcept { return largest_value_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const noexcept { return warnings_; }

private:
  void settle_corners(const Plane& plane);

  std::array<std::vector<SideNode>, 4> nodes_{};
  std::array<std::vector<PieceLaw>, 4> laws_{};
  std::array<bool, 4> eliminated_{};
  Index last_column_;
  Index last_row_;
  double largest_value_ = 0;
  std::vector<std::string> warnings_{};
};

}  // namespace ellix::detail
