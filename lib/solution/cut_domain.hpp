/// A solution on a domain with shapes cut out of it. Its u is NaN inside them.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "problem/shape_set.hpp"
#include "solution/rows_of.hpp"

namespace ellix::detail {

/// A point of an edge, with u if the shape gives it, and otherwise NaN.
struct EdgePoint {
  Point at{};
  double u = 0;
};

/// The open part of a control volume that an edge cuts.
struct PartialVolume {
  Index column = 0;
  Index row = 0;
  double area = 0;
  Point centroid{};
};

struct CutDomain {
  /// Null for a solution that was read from a file.
  std::shared_ptr<const ShapeSet> shapes{};
  /// Of all ranks, by rising y.
  std::vector<EdgePoint> edges{};
  /// Of this rank's rows.
  std::vector<PartialVolume> volumes{};
};

/// Whether interpolation between the nodes round a point would reach across an edge.
[[nodiscard]] bool is_near_edge(const NodalSolution& solution, const Point& point);

struct Fit {
  double u = 0;
  Point gradient{};
};

/// Weighted least-squares quadratics through the nodes and edge values that a point can see. Making it is
/// collective.
class EdgeFits {
public:
  explicit EdgeFits(const NodalSolution& solution);
  /// For a point within a cell of this rank's rows. u is NaN if it sees nothing.
  [[nodiscard]] Fit operator()(const Point& point) const;

private:
  const NodalSolution& solution_;
  RowsOf rows_;
};

/// The integrals of u and of 1 over the domain. Collective.
[[nodiscard]] std::array<double, 2> integrals_outside_shapes(const NodalSolution& solution,
                                                             Coordinates coordinates);

}  // namespace ellix::detail
