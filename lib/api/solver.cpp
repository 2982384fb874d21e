#include "ellix/solver.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "diagnostics/checked_solver.hpp"
#include "ellix/error.hpp"
#include "ellix/petsc.hpp"
#include "parallel/petsc.hpp"
#include "solution/interpolate.hpp"
#include "solution/measure.hpp"
#include "study/tolerance.hpp"

namespace ellix {
namespace {

/// `start` is when this rank began the work, by MPI_Wtime.
Solution finish(detail::NodalSolution nodal, const Problem& problem, double start) {
  detail::measure(nodal, problem);
  Report::Seconds& seconds = nodal.report.seconds;
  seconds.total =
      std::max(nodal.comm.max(MPI_Wtime() - start), seconds.assemble + seconds.solve + seconds.estimate);
  return Solution(std::move(nodal));
}

detail::NodalSolution solve_once(const detail::Comm& comm, const Problem& problem, Options options) {
  options.estimate = options.estimate.value_or(true);
  if (!options.tol) return detail::CheckedSolver(comm, problem, options).solve(problem);
  if (!problem.shapes.empty()) {
    return detail::refine_to_tolerance(comm, problem, options, [&](const Options& step) {
      return detail::CheckedSolver(comm, problem, step).solve(problem);
    });
  }
  return problem.y ? detail::solve_plane_to_tolerance(comm, problem, options)
                   : detail::solve_1d_to_tolerance(comm, problem, options);
}

}  // namespace

Solution solve(MPI_Comm comm, const Problem& given, const Options& options, std::span<const Point> probes) {
  const detail::Comm own(comm);
  const detail::QuietPetsc quiet;
  const double start = MPI_Wtime();
  const Problem problem = detail::prepared(own, given, probes);
  if (options.tol && !(*options.tol > 0 && *options.tol < 1))
    throw InputError(fmt::format("tol must lie between 0 and 1, but is {}", *options.tol));
  Solution solution = finish(solve_once(own, problem, options), problem, start);
  const std::vector<double> values = solution(probes);
  for (std::size_t p = 0; p < probes.size(); ++p) solution.report().probes.push_back({probes[p], values[p]});
  return solution;
}

struct Solver::State {
  Problem problem;
  detail::CheckedSolver checked;

  [[nodiscard]] detail::DiscreteProblem& discrete() { return checked.discrete(); }
};

Solver::Solver(MPI_Comm comm, const Problem& given, const Options& options) {
  if (options.tol) throw InputError("a Solver keeps one mesh, so it cannot take a tolerance; call solve()");
  const detail::Comm own(comm);
  const detail::QuietPetsc quiet;
  const Problem problem = detail::prepared(own, given);
  state_.reset(new State{problem, {own, problem, options}});
  state_->discrete().set_up();
}

Solver::Solver(Solver&& other) noexcept = default;
Solver& Solver::operator=(Solver&& other) noexcept = default;
Solver::~Solver() = default;

std::span<const double> Solver::x() const noexcept {
  return state_->discrete().discretisation().grid.x.nodes;
}

std::span<const double> Solver::y() const noexcept {
  const auto& axis = state_->discrete().discretisation().grid.y;
  return axis ? std::span(axis->nodes) : std::span<const double>();
}

IndexRange Solver::rows() const noexcept { return state_->discrete().discretisation().rows; }

void Solver::set_source(Field source) {
  state_->problem.equation.source = std::move(source);
  state_->problem.exact.reset();
}

void Solver::set_boundary_value(Side side, Field g, std::size_t piece) {
  Problem& problem = state_->problem;
  const std::array sides{&problem.boundary.left, &problem.boundary.right, &problem.boundary.bottom,
                         &problem.boundary.top};
  const auto index = static_cast<std::size_t>(side);
  if (index >= (problem.y ? 4U : 2U)) throw InputError("a 1D problem has only a left and a right side");
  std::vector<Condition>& pieces = *sides[index];
  if (piece >= pieces.size()) {
    throw InputError(
        fmt::format("the side has no piece {}: they count from 0 to {}", piece, pieces.size() - 1));
  }
  if (pieces[piece].kind != Condition::Kind::linear) {
    throw InputError("a periodic or regular side has no boundary value");
  }
  pieces[piece].g = std::move(g);
  problem.exact.reset();
}

Solution Solver::solve() {
  const detail::QuietPetsc quiet;
  const double start = MPI_Wtime();
  return finish(state_->checked.solve(state_->problem), state_->problem, start);
}

Mat petsc_matrix(Solver& solver) {
  const detail::QuietPetsc quiet;
  return solver.state().discrete().matrix();
}

Vec petsc_right_side(Solver& solver) {
  const detail::QuietPetsc quiet;
  return solver.state().discrete().right_side(solver.state().problem);
}

KSP petsc_ksp(Solver& solver) {
  const detail::QuietPetsc quiet;
  return solver.state().discrete().solver().ksp();
}

}  // namespace ellix
