#pragma once

#include <petscksp.h>

#include <memory>

#include "ellix/options.hpp"
#include "ellix/problem.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// One operator on one grid, with its plans, hierarchy or factors. The last four methods are collective.
class PreparedSolver {
public:
  virtual ~PreparedSolver() = default;

  [[nodiscard]] virtual const Grid& grid() const = 0;
  /// The rows of nodes that this rank will hold; {0, 1} in 1D.
  [[nodiscard]] virtual IndexRange rows() const = 0;

  /// Reads anew the source and the `g` of each condition. The rest of `problem` must be as it was prepared.
  /// The first solve's `seconds` include the preparation.
  [[nodiscard]] virtual NodalSolution solve(const Problem& problem) = 0;

  /// Borrowed handles: an assembled matrix, the right side for `problem`, and the KSP.
  [[nodiscard]] virtual Mat matrix() = 0;
  [[nodiscard]] virtual Vec right_side(const Problem& problem) = 0;
  [[nodiscard]] virtual KSP ksp() = 0;
};

/// Validates the problem, makes the grid of `options`, and sets up its scheme. `options.tol` is ignored.
/// Collective.
[[nodiscard]] std::unique_ptr<PreparedSolver> prepare(const Comm& comm, const Problem& problem,
                                                      const Options& options);

/// The two halves of `prepare`, for a problem that has been validated. Each checks the memory first.
[[nodiscard]] std::unique_ptr<PreparedSolver> prepare_line(const Comm& comm, const Problem& problem,
                                                           const Options& options);
[[nodiscard]] std::unique_ptr<PreparedSolver> prepare_plane(const Comm& comm, const Problem& problem,
                                                            const Options& options);

}  // namespace ellix::detail
