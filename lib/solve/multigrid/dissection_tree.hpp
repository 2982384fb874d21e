#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "solve/multigrid/split_stencil.hpp"

namespace ellix::detail {

/// One rank's part of George's nested dissection of a grid. The ranks of a box are divided between its two
/// halves, and the first of them owns its separator (the subtree-to-subcube mapping).
class DissectionTree {
public:
  /// Counted row by row.
  using Node = std::int32_t;

  /// A separator, which is eliminated, and then the ring of nodes round its box.
  struct Front {
    Index first_node;
    Index pivots;
    Index size;
    int children;
    /// A child that another rank owns is listed with its ring alone.
    int owner;

    [[nodiscard]] Index ring() const noexcept { return size - pivots; }
  };

  DissectionTree() = default;
  /// Not collective.
  explicit DissectionTree(const LevelGrid& grid);

  /// Children come before their parent. A rank may have none.
  [[nodiscard]] std::span<const Front> fronts() const noexcept { return fronts_; }
  [[nodiscard]] const Node* nodes(const Front& front) const noexcept {
    return nodes_.data() + front.first_node;
  }
  /// The owner of the last front's parent, or MPI_PROC_NULL.
  [[nodiscard]] int parent() const noexcept { return parent_; }
  /// -1 beyond a side that is not periodic.
  [[nodiscard]] Node node_at(Index i, Index j) const noexcept;

private:
  struct Box {
    IndexRange x;
    IndexRange y;
    bool wraps_x;
    bool wraps_y;
  };

  void dissect(const Box& box, IndexRange ranks);
  void add_front(const Box& box, IndexRange x, IndexRange y, int children, int owner);

  Box whole_{};
  int rank_ = 0;
  int parent_ = MPI_PROC_NULL;
  std::vector<Front> fronts_;
  std::vector<Node> nodes_;
};

}  // namespace ellix::detail
