/// The one way from a problem to a solution on a given mesh: discretise, check, solve, check.
#pragma once

#include "solve/discrete_problem.hpp"

namespace ellix::detail {

/// The checks that hold for every right side: resonance, and whether rounding leaves u determined. Returns
/// their warnings. Collective.
/// @throws IllPosed, NotConverged
[[nodiscard]] std::vector<std::string> check_operator(DiscreteProblem& discrete, const Problem& problem);

/// Every method is collective.
class CheckedSolver {
public:
  /// For a `prepared` problem. It ignores `options.tol`.
  CheckedSolver(const Comm& comm, const Problem& problem, const Options& options);

  /// As for `Discretisation::load`.
  [[nodiscard]] NodalSolution solve(const Problem& problem);

  [[nodiscard]] DiscreteProblem& discrete() noexcept { return discrete_; }

private:
  void estimate(const Problem& problem, NodalSolution& solution);

  DiscreteProblem discrete_;
  std::vector<std::string> warnings_;
  /// Spent on checks since the last solve.
  double seconds_ = 0;
  /// Unless the options say otherwise, only the first solution in 1D gets an estimate.
  bool first_ = true;
};

}  // namespace ellix::detail
