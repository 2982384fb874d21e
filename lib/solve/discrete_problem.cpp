#include "solve/discrete_problem.hpp"

#include "problem/singular_ends.hpp"
#include "solution/measure.hpp"
#include "solve/1d/discretisation.hpp"
#include "solve/linear/log.hpp"
#include "solve/plane/five_point_discretisation.hpp"
#include "solve/plane/high_order_discretisation.hpp"

namespace ellix::detail {

std::unique_ptr<Discretisation> discretise(const Comm& comm, const Problem& problem, const Options& options,
                                           std::optional<Grid> grid) {
  if (!problem.y) return discretise_1d(comm, problem, options, std::move(grid));
  if (options.scheme == Scheme::order4 || options.scheme == Scheme::order6)
    return discretise_high_order(comm, problem, options, std::move(grid));
  return discretise_five_point(comm, problem, options, std::move(grid));
}

DiscreteProblem::DiscreteProblem(const Comm& comm, const Problem& problem, const Options& options)
    : options_(options) {
  if (options.progress) options.progress("assembling");
  assemble(comm, problem, std::nullopt,
           {options.petsc_prefix, options.method == Method::automatic, options.progress});
}

DiscreteProblem::DiscreteProblem(const Comm& comm, const Problem& problem, const Options& options, Grid grid)
    : options_(options), auxiliary_(true) {
  if (options.method != Method::direct) options_.method = Method::automatic;
  assemble(comm, problem, std::move(grid), {});
}

void DiscreteProblem::assemble(const Comm& comm, const Problem& problem, std::optional<Grid> grid,
                               SolverSettings settings) {
  const LogStage stage("ellix assemble", &seconds_.assemble);
  discretisation_ = discretise(comm, comm.made([&] { return with_finite_conductivity(problem); }), options_,
                               std::move(grid));
  solver_ = std::make_unique<LinearSolver>(discretisation_->system(), std::move(settings));
}

void DiscreteProblem::on_solver(const std::function<void()>& work) {
  const LogStage stage("ellix solve", &seconds_.solve);
  solver_->system().comm ? work() : discretisation_->comm.together(work);
}

void DiscreteProblem::set_up() {
  on_solver([&] { solver_->set_up(); });
}

Solved DiscreteProblem::solve(const Problem& problem, std::optional<double> target) {
  const Discretisation& scheme = *discretisation_;
  Load load;
  {
    const LogStage stage("ellix assemble", &seconds_.assemble);
    load = discretisation_->load(problem);
  }
  load.goal.target = target;
  LinearResult linear;
  on_solver([&] { linear = solver_->solve(load.b.data(), load.x, load.goal); });

  const double start = MPI_Wtime();
  NodalSolution solution = load.to_nodes();
  solution.order = scheme.order;
  if (solver_->system().null_space) remove_mean(solution, problem);
  Report& report = solution.report;
  report.cells = {scheme.grid.x.cells()};
  if (scheme.grid.y) report.cells.push_back(scheme.grid.y->cells());
  report.ranks = scheme.comm.size();
  report.scheme = name(scheme.scheme);
  report.solver = linear.report;
  append(report.warnings, scheme.warnings);
  append(report.warnings, solver_->notes());
  std::array spent{seconds_.assemble, seconds_.assemble + seconds_.solve + MPI_Wtime() - start};
  scheme.comm.max(spent);
  report.seconds = {.assemble = spent[0], .solve = spent[1] - spent[0]};
  seconds_ = {};
  if (load.find_fluxes && !auxiliary_) load.find_fluxes(solution);
  return {std::move(solution), std::move(linear)};
}

double DiscreteProblem::imbalance(const Problem& problem) {
  const LinearSystem& system = solver_->system();
  if (!system.null_space || !system.null_space->symmetric) return solve(problem).linear.imbalance.shift;
  return remove_incompatibility(system, discretisation_->load(problem).b.data()).shift;
}

Mat DiscreteProblem::matrix() {
  const LinearSystem& system = solver_->system();
  if (!matrix_) {
    matrix_ = system.matrix();
    if (system.null_space) attach_null_space(system, matrix_.get());
  }
  return matrix_.get();
}

Vec DiscreteProblem::right_side(const Problem& problem) {
  const LinearSystem& system = solver_->system();
  const Load load = discretisation_->load(problem);
  if (!right_side_) check(VecDuplicate(system.vector_over(load.b.data()).get(), right_side_.out()));
  const VecView<double> values(right_side_.get());
  std::copy_n(load.b.data(), system.local_size, values.data());
  if (load.goal.from_guess) {
    // The guess holds the fixed values, to which the matrix has no couplings.
    system.residual(load.b.data(), load.x, values.data());
    for (Index n = 0; n < system.local_size; ++n) values.data()[n] += load.x[n];
  }
  return right_side_.get();
}

}  // namespace ellix::detail
