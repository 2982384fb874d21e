/// The five-point scheme: a finite volume balance round each node, with four more points for u_xy.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "assemble/five_point/balance_form.hpp"
#include "assemble/five_point/interior.hpp"
#include "assemble/shapes/cut_rows.hpp"

namespace ellix::detail {

/// The operator of a problem on a grid, its right sides, and the way from unknowns back to nodes.
/// Row (i, j) is the equation times `form().weight`, integrated over the control volume of the node
/// (plane().x.unknowns.begin + i, plane().y.unknowns.begin + j). Methods that take a problem are collective.
class FivePoint {
public:
  /// @throws InputError if the equation is not elliptic, or a coefficient or condition is unusable.
  FivePoint(const Comm& comm, const Problem& problem, const Grid& grid, const Options& options);

  FivePoint(const FivePoint&) = delete;
  FivePoint& operator=(const FivePoint&) = delete;
  ~FivePoint() = default;

  /// Null without shapes.
  [[nodiscard]] const CutRows* cuts() const noexcept { return cuts_.get(); }
  /// A source times the weight, harmless inside the shapes.
  [[nodiscard]] Field weighted(const Field& source) const {
    return outside_shapes(product(form_.weight, source), shapes_);
  }
  [[nodiscard]] const Plane& plane() const noexcept { return plane_; }
  [[nodiscard]] const BalanceForm& form() const noexcept { return form_; }
  [[nodiscard]] const Stencil& stencil() const noexcept { return stencil_; }
  /// The rows of nodes of each rank: its unknowns' rows, and the boundary rows next to them.
  [[nodiscard]] const Slabs& node_slabs() const noexcept { return node_slabs_; }
  /// Over all ranks.
  [[nodiscard]] Steepness steepness(Direction direction) const noexcept {
    return direction == Direction::x ? interior_.steepness_x : interior_.steepness_y;
  }
  [[nodiscard]] double largest_peclet() const noexcept {
    return std::max(interior_.steepness_x.peclet, interior_.steepness_y.peclet);
  }
  /// Whether constants solve the homogeneous problem.
  [[nodiscard]] bool singular() const noexcept { return singular_; }
  /// Whether a reaction or Robin term has the sign that can put an eigenvalue at zero.
  [[nodiscard]] bool may_resonate() const noexcept { return may_resonate_; }
  /// Whether some Dirichlet nodes are among the unknowns, each with a row of its own.
  [[nodiscard]] bool has_fixed_unknowns() const noexcept { return has_fixed_unknowns_; }

  /// Fills `b` from the problem's source and boundary data, and returns the latter for `to_nodes`.
  [[nodiscard]] BoundaryNodes right_side(const Problem& problem, double* b) const;

  /// For a problem whose coefficients depend on an iterate u, given on the `nodes` of the whole grid.
  /// Fills `rates` with those of  b - A u  as the coefficients vary and u does not. Returns the
  /// boundary data for which `to_nodes` gives the rates of the nodes.
  [[nodiscard]] BoundaryNodes vary(const Problem& problem, const Options& options, const Variation& variation,
                                   const double* nodes, double* rates) const;
  /// Replaces the entry of each Dirichlet node among the unknowns by  change(entry, its diagonal).
  template <class Change>
  void change_fixed_rows(double* entries, Change change) const {
    for (const Lift& row : fixed_) entries[row.unknown] = change(entries[row.unknown], row.weight);
  }

  /// Fills `b` with the integral over each control volume of a source, times the weight.
  void integrate_source(const Field& source, double* b) const;

  /// Of this rank's nodes.
  struct Totals {
    /// NaN if a value is not finite.
    Interval range{HUGE_VAL, -HUGE_VAL};
    /// By the trapezoidal rule.
    double integral = 0;
  };

  /// Spreads this rank's unknowns over its rows of nodes, and fills in the boundary. `unknowns` may be the
  /// last `stencil().local_size()` entries of `nodes`. Collective.
  Totals to_nodes(const BoundaryNodes& boundary, const double* unknowns, double* nodes) const;

private:
  /// A known node's share in a row's right side.
  struct Lift {
    Index unknown;
    Index node_column;
    Index node_row;
    double weight;
    band::Name band = band::row_sum;
  };

  void cut_out_shapes(const Problem& problem, Convection convection);
  void integrate_everywhere(const Field& source, double* b, const Variation& variation = {}) const;
  /// The right side without the rows of fixed and absent nodes.
  void fill_loads(const Problem& problem, const BoundaryNodes& boundary, double* b,
                  const Variation& variation) const;
  void close_rows(const BoundaryNodes& boundary, double* b) const;
  [[nodiscard]] static double share(const Lift& lift, const BoundaryNodes& boundary);
  void require_one_sign() const;
  void eliminate_known_nodes(const BoundaryNodes& boundary);
  void separate_from_known(const BoundaryNodes& boundary, Index i, Index j);
  void classify();
  /// It is linear in `boundary`, and in the rest together. `unit` is the factor where `interior` has none.
  void add_inflow(const BoundaryNodes& boundary, const Equation& equation, const Interior& interior,
                  double unit, double* b) const;

  std::shared_ptr<const ShapeSet> shapes_;
  BalanceForm form_;
  Plane plane_;
  Stencil stencil_;
  Slabs node_slabs_{};
  Interior interior_{};
  std::unique_ptr<CutRows> cuts_;
  std::vector<Lift> lifts_{};
  /// The rows of Dirichlet nodes among the unknowns.
  std::vector<Lift> fixed_{};
  bool has_fixed_unknowns_ = false;
  bool singular_ = false;
  bool may_resonate_ = false;
};

}  // namespace ellix::detail
