#pragma once

#include <vector>

#include "solve/multigrid/dense_front.hpp"
#include "solve/multigrid/dissection_tree.hpp"

namespace ellix::detail {

/// The exact solver of a multigrid's coarsest level: multifrontal elimination in nested dissection order.
/// Each pivot is the sum of its row's weights and row sum, so nothing is lost to subtraction (Grassmann,
/// Taksar and Heyman). Every rank gathers the level, and factors its own part of the tree.
class NestedDissection {
public:
  /// Collective.
  explicit NestedDissection(const SplitStencil& stencil);

  /// z = A^-1 b. If constants solve the homogeneous problem, b first loses the part that has no solution.
  /// Collective.
  void solve(const SplitRows& b, const SplitRows& z);

  /// Estimates: on the longest path through the ranks, and for one rank.
  [[nodiscard]] static double multiplications(const LevelGrid& grid, bool symmetric);
  [[nodiscard]] static double bytes(const LevelGrid& grid, bool symmetric);

private:
  using Front = DissectionTree::Front;
  using Node = DissectionTree::Node;
  /// The weights toward the eight neighbours, and the row sums.
  using Bands = std::array<Buffer<float>, 9>;
  struct Workspace;

  [[nodiscard]] bool owns(const Front& front) const noexcept { return front.owner == grid_.comm.rank(); }
  [[nodiscard]] FrontShape shape_of(const Front& front) const noexcept {
    return {front.pivots, front.size, symmetric_};
  }
  /// What an eliminated front leaves on its ring: rows, each followed by its row sum.
  [[nodiscard]] Index update_size(const Front& front) const noexcept {
    return front.ring() * (front.ring() + 1) / (symmetric_ ? 2 : 1);
  }

  void gather(const SplitRows& rows, float* all) const;
  [[nodiscard]] Workspace allocate();
  void find_shares(const Bands& bands);
  void factor(const Bands& bands, Workspace& space);
  void add_equations(const Front& front, const Bands& bands, const Workspace& space) const;
  void add_update(const Front& front, const Front& child, const double* update, Workspace& space) const;
  void send_ring(const Front& front, int rank);
  /// The values come into `work_`.
  void receive_ring(const Front& front, int rank);
  void go_up(double imbalance);
  void go_down();

  LevelGrid grid_;
  bool symmetric_;
  DissectionTree tree_;
  /// The nodes in each rank's slab, and before it.
  std::vector<int> counts_;
  std::vector<int> starts_;
  Buffer<float> factors_;
  /// Each node's share of the diagonal's sum. Empty unless the operator is singular.
  std::vector<double> shares_;
  Buffer<float> gathered_;
  Buffer<double> values_;
  Buffer<double> work_;
};

}  // namespace ellix::detail
