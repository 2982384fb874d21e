#include "solve/multigrid/dissection_tree.hpp"

#include <algorithm>

namespace ellix::detail {
namespace {

/// A box of so few nodes is eliminated whole: smaller fronts cost more in bookkeeping than they save.
constexpr Index leaf_nodes = 16;

}  // namespace

DissectionTree::DissectionTree(const LevelGrid& grid)
    : whole_{{0, grid.shape.columns}, {0, grid.slabs.rows()}, grid.shape.periodic, grid.periodic_y},
      rank_(grid.comm.rank()) {
  dissect(whole_, {0, grid.comm.size()});
}

DissectionTree::Node DissectionTree::node_at(Index i, Index j) const noexcept {
  const Index columns = whole_.x.end;
  const Index rows = whole_.y.end;
  if (i < 0 || i == columns) {
    if (!whole_.wraps_x) return -1;
    i = i < 0 ? columns - 1 : 0;
  }
  if (j < 0 || j == rows) {
    if (!whole_.wraps_y) return -1;
    j = j < 0 ? rows - 1 : 0;
  }
  return static_cast<Node>(j * columns + i);
}

/// A box that wraps round an axis is opened by a separator at its start.
void DissectionTree::dissect(const Box& box, IndexRange ranks) {
  const auto owner = static_cast<int>(ranks.begin);
  if (!ranks.contains(rank_)) return add_front(box, {}, {}, 0, owner);
  Box separator = box;
  int children = 0;
  if (box.x.size() * box.y.size() > leaf_nodes) {
    const bool cut_x = box.x.size() >= box.y.size();
    const bool opens = cut_x ? box.wraps_x : box.wraps_y;
    const bool shared = ranks.size() > 1 && !opens;
    const Index first_ranks = (ranks.size() + 1) / 2;
    const IndexRange whole = cut_x ? box.x : box.y;
    const Index before = shared ? whole.size() * first_ranks / ranks.size() : whole.size() / 2;
    const Index cut = whole.begin + (opens ? 0 : before);
    (cut_x ? separator.x : separator.y) = {cut, cut + 1};
    for (const bool second : {false, true}) {
      Box part{box.x, box.y, box.wraps_x && !cut_x, box.wraps_y && cut_x};
      (cut_x ? part.x : part.y) = second ? IndexRange{cut + 1, whole.end} : IndexRange{whole.begin, cut};
      IndexRange group = ranks;
      if (shared) (second ? group.begin : group.end) = ranks.begin + first_ranks;
      if (part.x.size() * part.y.size() == 0 || (owner != rank_ && !group.contains(rank_))) continue;
      if (owner != rank_ && group.begin == rank_) parent_ = owner;
      dissect(part, group);
      ++children;
    }
  }
  if (owner == rank_) add_front(box, separator.x, separator.y, children, owner);
}

void DissectionTree::add_front(const Box& box, IndexRange x, IndexRange y, int children, int owner) {
  const Index first = std::ssize(nodes_);
  for (Index j = y.begin; j < y.end; ++j) {
    for (Index i = x.begin; i < x.end; ++i) nodes_.push_back(node_at(i, j));
  }
  const Index pivots = std::ssize(nodes_) - first;
  const auto add_to_ring = [&](Index i, Index j) {
    const bool inside = (box.wraps_x || box.x.contains(i)) && (box.wraps_y || box.y.contains(j));
    if (!inside && node_at(i, j) >= 0) nodes_.push_back(node_at(i, j));
  };
  for (Index j = box.y.begin - 1; j <= box.y.end; ++j) {
    const Index step = box.y.contains(j) ? box.x.size() + 1 : 1;
    for (Index i = box.x.begin - 1; i <= box.x.end; i += step) add_to_ring(i, j);
  }
  if (whole_.wraps_x || whole_.wraps_y) {
    const auto ring = nodes_.begin() + first + pivots;
    std::sort(ring, nodes_.end());
    nodes_.erase(std::unique(ring, nodes_.end()), nodes_.end());
  }
  fronts_.push_back({first, pivots, std::ssize(nodes_) - first, children, owner});
}

}  // namespace ellix::detail
