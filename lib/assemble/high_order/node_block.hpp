#pragma once

#include <vector>

#include "assemble/five_point/five_point.hpp"

namespace ellix::detail {

/// u on this rank's rows and on all the nodes that its wide stencils reach: rows of other ranks, the
/// boundary, and on a periodic axis the nodes past either end.
class NodeBlock {
public:
  /// `columns` and `rows` are ranges of nodes. Not collective.
  NodeBlock(const FivePoint& scheme, const BoundaryNodes& boundary, IndexRange columns, IndexRange rows);

  /// Takes this rank's unknowns, and the Dirichlet values of `boundary`, or zeros if it is null. Collective.
  void fill(const double* unknowns, const BoundaryNodes* boundary);

  /// Points at the first of `columns`. The next row follows `width()` values on.
  [[nodiscard]] const double* row(Index j) const noexcept {
    return values_.data() + (j - rows_.begin) * width();
  }
  [[nodiscard]] Index width() const noexcept { return columns_.size(); }
  [[nodiscard]] IndexRange columns() const noexcept { return columns_; }

private:
  struct Known {
    Index offset;
    Index column;
    Index row;
  };

  void copy_rows(const double* unknowns, IndexRange rows);

  const FivePoint& scheme_;
  IndexRange columns_;
  IndexRange rows_;
  Buffer<double> values_;
  std::vector<Known> known_;
};

/// The node that an index past the ends of a periodic axis stands for.
[[nodiscard]] inline Index wrapped_node(const ControlVolumes& volumes, Index node) noexcept {
  return volumes.periodic() ? (node + volumes.count()) % volumes.count() : node;
}

}  // namespace ellix::detail
