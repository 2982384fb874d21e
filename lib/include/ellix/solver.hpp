/// Solving a problem once, or many times with new data.
///
/// Every call that takes a communicator duplicates it, and starts MPI and PETSc unless they run already.
/// Every rank passes the same problem, and all return or all throw.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <memory>
#include <span>

#include "ellix/options.hpp"
#include "ellix/problem.hpp"
#include "ellix/solution.hpp"

namespace ellix {

/// Solves the equation of `problem`. Where that fixes u only up to a constant, returns the u whose integral
/// is zero. The report gives u at `probes`, which are checked before any work is done. Collective.
///
/// @throws InputError    if the problem or an option is wrong.
/// @throws IllPosed      if there is no solution, or more than one.
/// @throws NotConverged  if the linear solve, or `options.tol`, is not reached.
/// @throws OutOfMemory   before it allocates, if the mesh would not fit.
[[nodiscard]] Solution solve(MPI_Comm comm, const Problem& problem, const Options& options = {},
                             std::span<const Point> probes = {});

enum class Side { left, right, bottom, top };

/// One operator on one mesh. Its plans, hierarchy or factors are made once, and serve every solve.
/// Construction, `solve` and destruction are collective, and throw as `ellix::solve` does.
class Solver {
public:
  /// `options.tol` must be unset, since the mesh is fixed.
  Solver(MPI_Comm comm, const Problem& problem, const Options& options = {});
  Solver(Solver&& other) noexcept;
  Solver& operator=(Solver&& other) noexcept;
  ~Solver();

  /// The nodes and this rank's rows, as each Solution will have them.
  [[nodiscard]] std::span<const double> x() const noexcept;
  [[nodiscard]] std::span<const double> y() const noexcept;
  [[nodiscard]] IndexRange rows() const noexcept;

  /// These two replace the source, or the `g` of one piece of a side, and forget `Problem::exact`.
  /// A field that borrows an array needs neither: each solve reads the array anew.
  void set_source(Field source);
  void set_boundary_value(Side side, Field g, std::size_t piece = 0);

  /// Takes the source, the point sources, every boundary value and `exact` from `problem`.
  /// @throws InputError, and changes nothing, if `problem` differs from the solver's in anything else.
  void set_data(const Problem& problem);

  [[nodiscard]] Solution solve();

  /// For the library's own use.
  struct State;
  [[nodiscard]] State& state() noexcept { return *state_; }

private:
  std::unique_ptr<State> state_;
};

}  // namespace ellix
