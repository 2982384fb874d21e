/// The boundary conditions, evaluated at the nodes of each side. Every rank holds all four sides.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "assemble/five_point/averages.hpp"
#include "ellix/options.hpp"
#include "ellix/problem.hpp"

namespace ellix::detail {

struct Side {
  /// The axis that crosses the side, and whether the side is at its upper end.
  Direction normal;
  bool high;
};
/// Left, right, bottom and top.
inline constexpr std::array<Side, 4> all_sides{
    {{Direction::x, false}, {Direction::x, true}, {Direction::y, false}, {Direction::y, true}}};

[[nodiscard]] End end_at(const Plane& plane, Side side);

/// How the scheme ends each axis, given the conditions and the equation in balance form.
[[nodiscard]] Plane make_plane(const Grid& grid, const Problem& problem, const Equation& equation,
                               NeumannClosure closure);

struct SideNode {
  /// A Dirichlet node, where u = value.
  bool fixed = false;
  /// On an eliminated side, u = value + (1 - hold) u(next node inward).
  double value = 0;
  double hold = 1;
  /// Elsewhere the flux inward is  inflow - conductance u,  for each unit of length.
  double conductance = 0;
  double inflow = 0;
};

class BoundaryNodes {
public:
  /// @throws InputError if a condition is missing, empty or not finite at a node that needs it.
  BoundaryNodes(const Plane& plane, const Boundary& boundary, const Equation& equation);

  /// One entry for each node along the side; none on a periodic side.
  [[nodiscard]] const std::vector<SideNode>& of(Side side) const noexcept { return nodes_[index(side)]; }
  /// The entry that governs the node (i, j) if it is fixed or eliminated, and otherwise null.
  [[nodiscard]] const SideNode* known(Index i, Index j) const noexcept;
  /// The largest Dirichlet value, in magnitude.
  [[nodiscard]] double largest_value() const noexcept { return largest_value_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const noexcept { return warnings_; }

private:
  static std::size_t index(Side side) noexcept {
    return (side.normal == Direction::x ? 0U : 2U) + (side.high ? 1U : 0U);
  }
  void settle_corners(const Plane& plane);

  std::array<std::vector<SideNode>, 4> nodes_{};
  std::array<bool, 4> eliminated_{};
  Index last_column_;
  Index last_row_;
  double largest_value_ = 0;
  std::vector<std::string> warnings_{};
};

}  // namespace ellix::detail
