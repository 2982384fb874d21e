// Integrals over the two halves of each cell, a batch of cells at a time.
#pragma once

#include <span>
#include <vector>

#include "meshes/axis.hpp"

namespace ellix::detail {

enum class HalfCellRule {
  /// The value at the node stands for the half cell.
  nodal,
  /// Gauss points, on each side of any break.
  gauss
};

class HalfCells {
public:
  /// `breaks` are increasing. The axis must outlive it.
  HalfCells(const Axis& axis, HalfCellRule rule, std::vector<double> breaks);

  /// Moves on to the first or the next batch. False if there is none.
  [[nodiscard]] bool next();
  [[nodiscard]] IndexRange cells() const noexcept { return cells_; }
  [[nodiscard]] std::span<const double> points() const noexcept { return points_; }

  /// From values at the points: the integrals over the left halves, and then over the right ones.
  [[nodiscard]] std::vector<double> integrals(std::span<const double> values) const;
  /// The same with each value times its distance from the half's node. Empty for the nodal rule.
  [[nodiscard]] std::vector<double> moments(std::vector<double> values) const;

private:
  void cut_at_breaks();

  const Axis& axis_;
  HalfCellRule rule_;
  std::vector<double> breaks_;
  std::size_t next_break_ = 0;
  IndexRange cells_{};
  /// A piece for each half, and then one for each break, which is part of the half in `owners_`.
  std::vector<double> starts_;
  std::vector<double> lengths_;
  std::vector<double> nodes_;
  std::vector<std::size_t> owners_;
  /// The first point of every piece, then the second, and so on. For the nodal rule, the nodes.
  std::vector<double> points_;
};

}  // namespace ellix::detail
