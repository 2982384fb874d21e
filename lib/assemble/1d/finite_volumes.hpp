/// What the three-point schemes share: each row is the equation integrated over a dual cell.
#pragma once

#include <array>

#include "assemble/1d/half_cells.hpp"
#include "assemble/1d/schemes.hpp"

namespace ellix::detail {

/// Each pair is for the two halves of a cell: from its left node to its face, and from there to its right
/// node.
struct CellIntegrals {
  /// The part of the cell that is left of its face.
  double left_part = 0;
  /// The flux through the face, for a unit difference across the cell.
  double conductance = 0;
  /// ∫ b, over the cell's width.
  std::array<double, 2> velocity{};
  /// ∫ c.
  std::array<double, 2> reaction{};
  /// ∫ c times the hat function of the node at the cell's other end.
  std::array<double, 2> coupling{};
};

/// What a cell adds to the rows of its left and right nodes:  (toward - conductance) (u_other - u_own)
/// + row_sum u_own.
struct CellTerms {
  double conductance = 0;
  std::array<double, 2> toward{};
  std::array<double, 2> row_sum{};
  /// The part of the left half's source that the right node takes; if negative, the other way round.
  double drift = 0;
};

/// Whether the reaction acts on a node's own u, or on the straight line between two nodes.
enum class Reaction { lumped, consistent };

[[nodiscard]] Discrete1D assemble_finite_volumes(const Setting1D& setting, HalfCellRule rule,
                                                 Reaction reaction);

/// Exponential fitting: exact at the nodes for constant k, b and f, and never oscillating.
[[nodiscard]] CellTerms fitted_terms(const CellIntegrals& cell);

}  // namespace ellix::detail
