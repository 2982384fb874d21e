#pragma once

#include <cstdint>
#include <vector>

#include "solve/multigrid/split_stencil.hpp"

namespace ellix::detail {

/// The exact solver of a multigrid's coarsest level: multifrontal elimination in George's nested dissection
/// order. Each pivot is the sum of its row's weights and row sum, so nothing is lost to subtraction
/// (Grassmann, Taksar and Heyman). Every rank gathers the level and holds all of the factors.
class NestedDissection {
public:
  /// Collective.
  explicit NestedDissection(const SplitStencil& stencil);

  /// z = A^-1 b. If constants solve the homogeneous problem, b first loses the part that has no solution.
  /// Collective.
  void solve(const SplitRows& b, const SplitRows& z);

  /// Estimates for one rank.
  [[nodiscard]] static double multiplications(const LevelGrid& grid, bool symmetric);
  [[nodiscard]] static double bytes(const LevelGrid& grid, bool symmetric);

private:
  using Node = std::int32_t;
  struct Box {
    IndexRange x;
    IndexRange y;
  };
  /// A separator, which is eliminated, and then the ring of nodes round its box.
  struct Front {
    Index first_node;
    Index pivots;
    Index size;
    Index first_factor;
    int children;
  };

  void dissect(const Box& box, bool wraps_x, bool wraps_y);
  void factor(const std::array<Buffer<float>, 9>& bands);
  [[nodiscard]] Node node_at(Index i, Index j) const noexcept;
  void gather(const SplitRows& rows, float* all) const;

  LevelGrid grid_;
  bool symmetric_;
  /// Children come before their parent.
  std::vector<Front> fronts_;
  std::vector<Node> nodes_;
  Index factor_count_ = 0;
  Buffer<float> factors_;
  /// Each node's share of the diagonal's sum. Empty unless the operator is singular.
  std::vector<double> shares_;
  Buffer<float> gathered_;
  std::vector<double> values_;
  std::vector<double> work_;
};

}  // namespace ellix::detail
