#include "ellix/solver.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "diagnostics/checked_solver.hpp"
#include "ellix/error.hpp"
#include "ellix/petsc.hpp"
#include "parallel/petsc.hpp"
#include "problem/same_operator.hpp"
#include "solution/interpolate.hpp"
#include "solution/measure.hpp"
#include "study/solve_once.hpp"

namespace ellix {

Solution solve(MPI_Comm comm, const Problem& problem, const Options& options, std::span<const Point> probes) {
  const detail::Comm own(comm);
  const detail::QuietPetsc quiet;
  Options estimating = options;
  estimating.estimate = options.estimate.value_or(true);
  detail::Iterate none;
  return Solution(detail::solve_once(own, detail::prepared(own, problem, probes), estimating, probes, none));
}

struct Solver::State {
  Problem problem;
  detail::CheckedSolver checked;

  [[nodiscard]] detail::DiscreteProblem& discrete() { return checked.discrete(); }
};

Solver::Solver(MPI_Comm comm, const Problem& problem, const Options& options) {
  if (options.tol) throw InputError("a Solver keeps one mesh, so it cannot take a tolerance; call solve()");
  if (problem.residuals)
    throw InputError(
        "a Solver keeps one matrix, so it takes a linear equation of the second order only; call solve() or "
        "sweep()");
  const detail::Comm own(comm);
  const detail::QuietPetsc quiet;
  const Problem completed = detail::prepared(own, problem);
  state_.reset(new State{completed, {own, completed, options}});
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

void Solver::set_data(const Problem& problem) {
  Problem next = detail::prepared(state_->discrete().discretisation().comm, problem);
  if (!detail::same_operator(state_->problem, next))
    throw InputError(
        "a Solver can change its source and boundary values only, but this changes the operator; make a new "
        "Solver");
  state_->problem = std::move(next);
}

Solution Solver::solve() {
  const detail::QuietPetsc quiet;
  const double start = MPI_Wtime();
  detail::NodalSolution solution = state_->checked.solve(state_->problem);
  detail::measure(solution, state_->problem);
  detail::stop_clock(solution, start);
  return Solution(std::move(solution));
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
