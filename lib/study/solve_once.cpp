#include "study/solve_once.hpp"

#include <fmt/format.h>

#include "diagnostics/checked_solver.hpp"
#include "ellix/error.hpp"
#include "solution/interpolate.hpp"
#include "solution/measure.hpp"
#include "study/tolerance.hpp"

namespace ellix::detail {

namespace {

NodalSolution solve_linear(const Comm& comm, const Problem& problem, const Options& options) {
  const auto on_mesh = [&](const Options& step) { return CheckedSolver(comm, problem, step).solve(problem); };
  if (!options.tol) return on_mesh(options);
  if (!problem.shapes.empty()) return refine_to_tolerance(comm, problem, options, on_mesh);
  return problem.y ? solve_plane_to_tolerance(comm, problem, options)
                   : solve_1d_to_tolerance(comm, problem, options);
}

}  // namespace

NodalSolution solve_once(const Comm& comm, const Problem& problem, const Options& options,
                         std::span<const Point> probes, Iterate& iterate) {
  const double start = MPI_Wtime();
  if (options.tol && !(*options.tol > 0 && *options.tol < 1))
    throw InputError(fmt::format("tol must lie between 0 and 1, but is {}", *options.tol));
  NodalSolution solution = !problem.residuals ? solve_linear(comm, problem, options)
                           : problem.y        ? solve_nonlinear_plane(comm, problem, options, iterate)
                                              : solve_system(comm, problem, options, probes, iterate);
  if (!problem.residuals) measure(solution, problem);
  stop_clock(solution, start);
  solution.report.probes = probes_at(solution, probes);
  return solution;
}

void stop_clock(NodalSolution& solution, double start) {
  Report::Seconds& seconds = solution.report.seconds;
  seconds.total =
      std::max(solution.comm.max(MPI_Wtime() - start), seconds.assemble + seconds.solve + seconds.estimate);
}

}  // namespace ellix::detail
