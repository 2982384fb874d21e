#pragma once

#include "solve/discretisation.hpp"

namespace ellix::detail {

struct Solved {
  NodalSolution solution;
  LinearResult linear{};
};

/// A discretisation with its linear solver. It judges nothing: a singular problem's imbalance is removed
/// without a word, and its solution gets the mean zero. Every method that does work is collective.
class DiscreteProblem {
public:
  /// The solve that the user asked for, which obeys PETSc's options.
  DiscreteProblem(const Comm& comm, const Problem& problem, const Options& options);
  /// A solve that a check makes for itself on another grid. It obeys no PETSc option shows no progress, and
  /// finds no fluxes.
  DiscreteProblem(const Comm& comm, const Problem& problem, const Options& options, Grid grid);

  /// As for `Discretisation::load`. The first solve's `seconds` include the assembly and the set-up.
  /// `target` is the linear solver's error, relative to max|u|.
  [[nodiscard]] Solved solve(const Problem& problem, std::optional<double> target = std::nullopt);
  /// The constant that a singular problem's source must lose. It takes no solve if the operator is symmetric.
  [[nodiscard]] double imbalance(const Problem& problem);
  /// Makes the plans, hierarchy or factors now, instead of in the first solve.
  void set_up();

  [[nodiscard]] Discretisation& discretisation() const noexcept { return *discretisation_; }
  [[nodiscard]] const Options& options() const noexcept { return options_; }
  [[nodiscard]] LinearSolver& solver() noexcept { return *solver_; }

  /// Borrowed handles: the true operator as an assembled matrix, and its right side.
  [[nodiscard]] Mat matrix();
  [[nodiscard]] Vec right_side(const Problem& problem);

private:
  void assemble(const Comm& comm, const Problem& problem, std::optional<Grid> grid, SolverSettings settings);
  /// Runs work on the linear solver, and has the ranks agree on its errors where each solves by itself.
  void on_solver(const std::function<void()>& work);

  Options options_;
  bool auxiliary_ = false;
  std::unique_ptr<Discretisation> discretisation_;
  std::unique_ptr<LinearSolver> solver_;
  /// Spent since the last solve.
  Report::Seconds seconds_;
  OwnedMat matrix_;
  OwnedVec right_side_;
};

}  // namespace ellix::detail
