/// Interpolation, differentiation and integration along one axis, from nodal values.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "meshes/axis.hpp"

namespace ellix::detail {

enum class Quantity { value, slope };

/// Weights for the values at some consecutive nodes.
struct NodeWeights {
  static constexpr Index capacity = 12;

  IndexRange nodes{};
  std::array<double, capacity> weights{};

  /// `values[0]` belongs to the node `first`.
  [[nodiscard]] double apply(const double* values, Index first = 0) const noexcept {
    double sum = 0;
    for (Index k = 0; k < nodes.size(); ++k) {
      sum += weights[static_cast<std::size_t>(k)] * values[nodes.begin - first + k];
    }
    return sum;
  }
};

/// The cell that holds `t`. A node belongs to the cell above it, and a point outside to the nearest cell.
[[nodiscard]] Index cell_at(const Axis& axis, double t);

/// The nodes around `cell` up to and including the nearest break or end on each side.
[[nodiscard]] IndexRange smooth_piece(const Axis& axis, Index cell);

/// The nodes whose polynomial represents a solution of this order in `cell`: order + 2 of them, as central as
/// can be. They stay within one smooth piece, and keep clear of much finer cells, whose differences the
/// polynomial would magnify.
[[nodiscard]] IndexRange window_for(const Axis& axis, Index cell, int order);

/// The value or the slope at `t` of the polynomial through `nodes`.
[[nodiscard]] NodeWeights lagrange(const Axis& axis, IndexRange nodes, double t, Quantity quantity);

/// The value or the slope at one position. For a second-order scheme, it takes a shifted cubic where the
/// central one would span a kink or an unresolved layer (the idea of ENO interpolation).
class PointRule {
public:
  PointRule(const Axis& axis, double t, int order, Quantity quantity);

  /// The nodes that `apply` reads.
  [[nodiscard]] IndexRange reach() const noexcept { return reach_; }
  /// `values[0]` belongs to the node `first`.
  [[nodiscard]] double apply(const double* values, Index first = 0) const noexcept;

private:
  struct Choice {
    NodeWeights result;
    /// The polynomial's highest divided difference.
    NodeWeights roughness;
  };

  std::vector<Choice> choices_;
  IndexRange reach_;
};

struct GaussPoint {
  double position;
  double weight;
};

/// A rule on [0, 1] that keeps this order: the midpoint up to the second, else four Gauss points.
[[nodiscard]] std::span<const GaussPoint> gauss_rule(int order);

/// The weight of each node in the integral over the axis. Up to second order it is the trapezoidal rule.
[[nodiscard]] std::vector<double> integration_weights(const Axis& axis, int order);

}  // namespace ellix::detail
