// The rows of a 1D scheme that have the same form at every node.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "parallel/buffer.hpp"

namespace ellix::detail {

/// A number for each node, or one for all.
class NodeValues {
public:
  NodeValues(double constant = 0) : values_(1) { values_[0] = constant; }
  /// That of node n is values[n + shift].
  NodeValues(Buffer<double> values, Index shift = 0) : values_(std::move(values)), shift_(shift), step_(1) {}

  [[nodiscard]] double operator[](Index node) const noexcept { return values_[shift_ + step_ * node]; }
  /// Those of some nodes in a row, for which a constant needs the `room`.
  [[nodiscard]] const double* of(IndexRange nodes, double* room) const {
    if (!constant()) return &values_[shift_ + nodes.begin];
    std::fill_n(room, nodes.size(), values_[0]);
    return room;
  }
  [[nodiscard]] bool constant() const noexcept { return step_ == 0; }

private:
  Buffer<double> values_;
  Index shift_ = 0;
  Index step_ = 0;
};

/// A fixed formula of the unknowns round a node, times a factor.
struct Difference {
  struct Term {
    /// From the node's own u, among the unknowns.
    Index offset;
    double weight;
  };

  NodeValues factor;
  std::vector<Term> terms;
};

/// Terms of very different sizes, such as diffusion and convection on a fine mesh, belong in separate
/// differences: their sum would round the smaller away.
struct NodeRow {
  std::vector<Difference> differences{};
  NodeValues row_sum{};
};

/// r = b - scale (row x) at some nodes, or the product alone if b is null. There is a row and a scale for
/// each unknown of a node. Terms are summed with their rounding errors kept, which is as good as twice the
/// precision.
void node_residuals(std::span<const NodeRow> rows, std::span<const NodeValues> scales, IndexRange nodes,
                    const double* b, const double* x, double* r);

/// sum += weight * scales * factors, at some nodes.
void add_products(double weight, const NodeValues& scales, const NodeValues& factors, IndexRange nodes,
                  double* sum);

/// The largest coefficient of the row of each of some nodes.
void row_sizes(const NodeRow& row, IndexRange nodes, double* sizes);

}  // namespace ellix::detail
