/// The unknowns along one axis, and the geometry of their control volumes.
#pragma once

#include <array>
#include <vector>

#include "meshes/axis.hpp"

namespace ellix::detail {

enum class End {
  /// The last node repeats the first, and is no unknown.
  periodic,
  /// The end node is no unknown: it is given, or follows from its neighbour by the first-order closure.
  eliminated,
  /// The end node balances the fluxes over its half cell.
  flux,
  /// The same with no flux through the side, where coefficients may be singular and are not evaluated.
  regular
};

/// What u' is taken to be at an end node.
enum class EndSlope {
  /// That of the first edge.
  one_sided,
  /// Half of that, since u' rises from zero, and is wanted in the middle of the half cell.
  from_zero,
  /// What the condition says, as with a ghost node. The weights of u' are then zero.
  from_condition
};

struct ControlVolumes {
  ControlVolumes(Axis mesh, End low_end, End high_end, std::array<EndSlope, 2> slopes = {});

  Axis axis;
  End low;
  End high;
  std::array<EndSlope, 2> end_slopes;
  /// The nodes that are unknowns. The arrays below count from its beginning.
  IndexRange unknowns{};
  /// The length of each unknown's control volume.
  std::vector<double> volume{};
  /// One over the length of the edge below each unknown, and above the last; zero outside the domain.
  std::vector<double> inverse_edge{};
  /// u' is about slope_low (u[i] - u[i-1]) + slope_high (u[i+1] - u[i]).
  std::vector<double> slope_low{};
  std::vector<double> slope_high{};

  [[nodiscard]] Index count() const noexcept { return unknowns.size(); }
  [[nodiscard]] bool periodic() const noexcept { return low == End::periodic; }
  /// The cell just below or above a node, or -1 outside the domain.
  [[nodiscard]] Index cell_below(Index node) const noexcept;
  [[nodiscard]] Index cell_above(Index node) const noexcept { return node < axis.cells() ? node : -1; }
  /// Where a node's coefficients are taken: the node, or at a regular end the middle of its half cell.
  [[nodiscard]] double sample_point(Index node) const noexcept;
};

}  // namespace ellix::detail
