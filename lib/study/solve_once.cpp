#include "study/solve_once.hpp"

#include <fmt/format.h>

#include "diagnostics/checked_solver.hpp"
#include "ellix/error.hpp"
#include "problem/residuals.hpp"
#include "problem/singular_ends.hpp"
#include "solution/interpolate.hpp"
#include "solution/measure.hpp"
#include "study/tolerance.hpp"

namespace ellix::detail {

namespace {

/// At an irregular singular end the excluded solution grows like exp(1/x), which swamps a solver that joins
/// the solutions of its segments. Collocation of the whole system imposes the equation's limit instead.
bool has_irregular_end(const Problem& problem, const Options& options) {
  // No power of x that a physical problem has comes near this exponent.
  constexpr double irregular = 1e3;
  if (problem.y || problem.residuals || !options.tol || options.scheme || options.x.kind ||
      options.method != Method::automatic || !problem.equation.point_sources.empty())
    return false;
  return std::ranges::any_of(std::array{false, true}, [&](bool high) {
    if (pieces_of(problem.boundary, Direction::x, high)[0].kind != Condition::Kind::regular) return false;
    const IndicialEquation end = indicial_equation(problem, Direction::x, high);
    return end.p > irregular;
  });
}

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
  if (comm.made([&] { return has_irregular_end(problem, options); }))
    return solve_once(comm, as_system(problem), options, probes, iterate);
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
