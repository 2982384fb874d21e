/// Where along one axis the high-order schemes take the equation, and their difference weights there.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "assemble/five_point/control_volumes.hpp"

namespace ellix::detail {

/// The most nodes in a difference formula: order + 2, next to an end.
inline constexpr Index widest_window = 8;
using Weights = std::array<double, widest_window>;

/// The weights of the value, the slope and the curvature at `position` of the polynomial through `nodes`.
[[nodiscard]] std::array<Weights, 3> difference_weights(std::span<const double> nodes, double position);

/// Weights for `count` nodes from `first` on. On a periodic axis these run past its ends.
struct NodeFormula {
  Index first = 0;
  Index count = 0;
  Weights weights{};
};

/// A node inside a smooth piece has one point. A node between two pieces has one in each.
struct CollocationPoint {
  /// Counted from the axis's first unknown.
  Index unknown = 0;
  /// Where the data are taken: at a jump, just inside the piece.
  double position = 0;
  /// Its share of the node's control volume.
  double volume = 0;
  /// -1 or 1 where the flux out of the piece joins the node's equation, and otherwise 0.
  double outward = 0;
  bool on_boundary = false;
  /// Whether the point lies off its node, so that `value` is needed.
  bool off_node = false;
  /// These three have the same nodes, as central as can be.
  NodeFormula value{};
  NodeFormula slope{};
  NodeFormula curvature{};
  /// The slope with one more node upstream, for a flow toward the upper end and for one toward the lower. It
  /// is an order higher, and damps the zigzags that central differences cannot see.
  std::array<NodeFormula, 2> upwind{};

  [[nodiscard]] const NodeFormula& slope_for(double velocity) const noexcept {
    return upwind[velocity >= 0 ? 0 : 1];
  }
};

struct CollocationRule {
  int order = 6;
  /// Whether a periodic axis is smooth across its ends, which are otherwise joined as two pieces are.
  bool wraps = false;
  /// Whether data may jump at the ends of pieces.
  bool rough = false;
  /// At each regular end: whether the slope must vanish, or the solution only be bounded.
  std::array<bool, 2> flat{};
};

/// In the order of their unknowns. The axis's `breaks` end its pieces.
[[nodiscard]] std::vector<CollocationPoint> collocation_points(const ControlVolumes& volumes,
                                                               const CollocationRule& rule);

}  // namespace ellix::detail
