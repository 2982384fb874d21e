#pragma once

#include <memory>

#include "assemble/five_point/five_point.hpp"
#include "solution/nodal_solution.hpp"
#include "solve/plane/stencil_solver.hpp"

namespace ellix::detail {

/// The five-point scheme on one grid, with a solver that also takes singular operators. Methods are
/// collective.
class FivePointSystem {
public:
  FivePointSystem(const Comm& comm, const Problem& problem, const Grid& grid, const Options& options);

  [[nodiscard]] const FivePoint& scheme() const noexcept { return scheme_; }
  [[nodiscard]] const Comm& comm() const noexcept { return scheme_.stencil().comm; }
  [[nodiscard]] const Grid& grid() const noexcept { return grid_; }
  [[nodiscard]] const Options& options() const noexcept { return options_; }

  /// Set up at the first call. A singular operator that is not symmetric has been given a leak at one node,
  /// which makes it regular.
  [[nodiscard]] StencilSolver& solver();

  struct Solved {
    Refined refined{};
    /// For a singular operator: the constant that had to be taken from the equation's source.
    double imbalance = 0;
    /// The same as a share of all that the right side holds.
    double relative_imbalance = 0;
  };

  /// Solves A x = b, as `StencilSolver::solve` does. If the operator is singular, the imbalance is first
  /// taken from `b`, and x is one of the solutions.
  Solved solve(double* b, double* x, double known_size = 0, double target = algebraic_tolerance);

  /// The imbalance of a singular problem alone, which takes no solve if the operator is symmetric.
  [[nodiscard]] double imbalance(const Problem& problem);

  /// The right side of the source 1: the weighted control volumes.
  [[nodiscard]] const Buffer<double>& unit_source();

  /// A zeroed array with room for this rank's nodes. Its last `local_size()` entries, which `unknowns_in`
  /// gives, can hold the unknowns until `to_nodes`.
  [[nodiscard]] Buffer<double> node_buffer() const;
  [[nodiscard]] double* unknowns_in(const Buffer<double>& nodes) const noexcept;

  /// Turns the unknowns in `nodes` into a solution, whose report has the size and the range. A singular
  /// problem's is shifted to have mean zero.
  /// @throws NotConverged if a value is not finite.
  [[nodiscard]] NodalSolution to_nodes(const BoundaryNodes& boundary, const Buffer<double>& nodes) const;

private:
  void add_leak();
  [[nodiscard]] double at_leak(const double* x) const;
  Solved remove_imbalance(double* b);

  Options options_;
  Grid grid_;
  FivePoint scheme_;
  std::unique_ptr<StencilSolver> solver_;
  Buffer<double> unit_source_;
  /// The leak's column and row, and the solution for the unit source.
  std::array<Index, 2> leak_{};
  Buffer<double> unit_response_;
};

/// The grid with `factor` times the cells on each axis, graded alike and with the same breaks.
[[nodiscard]] Grid rescaled(const Grid& grid, double x_factor, double y_factor);

}  // namespace ellix::detail
