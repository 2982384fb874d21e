/// The schemes order4 and order6: wide differences along the grid lines, applied without a matrix.
///
/// The unknowns and the scaling of the rows are the five-point scheme's, so that its solver preconditions
/// this one. A row is the equation at its node times the control volume. At the end of a smooth piece the
/// flux out of the piece is added, less what a boundary condition gives for it. So the row at a face between
/// two materials says that the flux is continuous, and with three-point formulas all rows would be the
/// five-point scheme's.
#pragma once

#include <array>
#include <vector>

#include "assemble/high_order/collocation.hpp"
#include "assemble/high_order/node_block.hpp"
#include "parallel/petsc.hpp"

namespace ellix::detail {

class HighOrder {
public:
  /// `low_order` must outlive it. Not collective.
  /// @throws InputError if a coefficient is not finite at a node.
  HighOrder(const FivePoint& low_order, const Problem& problem, int order);

  /// out = A unknowns, with the Dirichlet values of `boundary` moved to the left side unless it is null.
  /// Collective.
  void apply(const double* unknowns, const BoundaryNodes* boundary, double* out);

  /// @throws InputError unless the same nodes are given as when the scheme was set up.
  void require_same_kinds(const BoundaryNodes& boundary) const;
  /// Fills `b` with the rows' share of a source. Not collective.
  void integrate_source(const Field& source, double* b) const;
  /// Adds what the conditions with a derivative give. Not collective.
  void add_inflow(const Boundary& boundary, double* b) const;

  /// The operator's entries. Collective.
  [[nodiscard]] OwnedMat matrix() const;

private:
  enum Term : std::size_t { u, u_x, u_y, u_xx, u_yy, u_xy, term_count };

  /// A point on a side whose condition has a derivative.
  struct FluxPoint {
    Side side;
    Point position;
    /// Among this rank's unknowns.
    Index unknown;
    /// The conductivity times the length of side.
    double weight;
  };
  struct FixedRow {
    Index unknown;
    Index column;
    Index row;
    double size;
  };

  void sample_coefficients(const Problem& problem);
  void add_flux(const Boundary& boundary, Direction normal, Index p, Index q, double weight);
  void find_fixed_rows();
  void apply_row(Index q, double* out);
  [[nodiscard]] double* coefficients(Term term, Index q) const noexcept {
    return terms_[term].data() + q * std::ssize(x_);
  }
  [[nodiscard]] Index row_start(const CollocationPoint& y) const noexcept;
  [[nodiscard]] std::vector<double> x_positions() const;

  const FivePoint& low_order_;
  Equation equation_;
  /// The boundary as it was set up, which tells which nodes are known.
  BoundaryNodes boundary_;
  /// All points along x, and this rank's along y.
  std::vector<CollocationPoint> x_;
  std::vector<CollocationPoint> y_;
  NodeBlock block_;
  /// For each pair of points. That of u_xy is empty if the equation has none.
  std::array<Buffer<double>, term_count> terms_;
  std::vector<FluxPoint> flux_points_;
  std::vector<FixedRow> fixed_rows_;
  /// u and its differences along y, on one row of the block.
  std::array<std::vector<double>, 5> lines_;
};

}  // namespace ellix::detail
