// A nonlinear problem in 2D: starts, continuation and nested grids.
#include <fmt/format.h>
#include <cmath>
#include <numeric>

#include "diagnostics/error_estimate.hpp"
#include "diagnostics/oscillation.hpp"
#include "diagnostics/rescaled.hpp"
#include "ellix/error.hpp"
#include "problem/field_source.hpp"
#include "problem/formula_field.hpp"
#include "problem/residuals.hpp"
#include "solution/measure.hpp"
#include "solve/discrete_problem.hpp"
#include "solve/nonlinear/continuation.hpp"
#include "solve/nonlinear/plane_system.hpp"
#include "solve/plane/plane_grid.hpp"
#include "study/nonlinear/nonlinear.hpp"
#include "study/tolerance.hpp"

namespace ellix::detail {

namespace {

using formula::Expr;
using formula::number;
using Function = std::shared_ptr<const GridFunction>;

/// The coarsest grid has at least so many cells on an axis. A guess needs more, to keep its shape.
constexpr Index coarsest_cells = 24;
constexpr Index coarsest_for_guess = 64;
/// Above so many cells a level skips every other halving, since interpolation is then start enough.
constexpr Index smooth_cells = 256;
/// A search from cold starts is repeated on finer grids up to this many nodes.
constexpr Index most_search_nodes = 20'000;
constexpr int cold_steps = 50;
constexpr int warm_steps = 15;
/// Coarse grids are solved well below their own error, which the estimate compares.
constexpr double coarse_tolerance = 1e-8;
constexpr double search_tolerance = 1e-5;
/// Beside the linear scheme's: the iterate, its residual, and the vectors of SNES.
constexpr double newton_bytes = 56;

Index nodes_of(const Grid& grid) { return std::ssize(grid.x.nodes) * std::ssize(grid.y.value().nodes); }

/// From the coarsest to `grid`.
std::vector<Grid> nested_grids(const Grid& grid, Index least) {
  std::vector<Grid> grids{grid};
  for (;;) {
    const Index cells = std::min(grids.back().x.cells(), grids.back().y.value().cells());
    if (cells < 2 * least) return {grids.rbegin(), grids.rend()};
    grids.push_back(rescaled(grids.back(), cells > smooth_cells ? 0.25 : 0.5));
  }
}

/// Nested iteration: a solution is sought on a coarse grid, and each grid starts from the one before.
class PlaneSolver {
public:
  PlaneSolver(const Comm& comm, const Problem& problem, const Options& options)
      : comm_(comm),
        problem_(problem),
        options_(options),
        quiet_options_(options),
        newton_(comm.get(), options.petsc_prefix),
        quiet_newton_(comm.get(), std::nullopt) {
    if (options.method != Method::direct) quiet_options_.method = Method::automatic;
  }

  /// Whether the guess was given up.
  [[nodiscard]] bool traded() const { return traded_; }

  NodalSolution solve(const Grid& grid, Function& iterate) {
    const double start = MPI_Wtime();
    const bool warm = iterate != nullptr;
    const bool guessed = problem_.residuals->has_guess();
    const std::vector<Grid> grids = nested_grids(grid, guessed || warm ? coarsest_for_guess : coarsest_cells);
    Function found = iterate;
    for (const Grid& level : grids) {
      last_level_ = &level == &grids.back();
      const bool had = found != nullptr;
      Function next = had ? attempt(problem_, level, leaf(found), warm_steps) : nullptr;
      spurious_ = spurious_ || (had && !next);
      if (!next && !warm && guessed && !had)
        next = attempt(problem_, level, problem_.residuals->guesses[0], cold_steps);
      if (!next && !warm && (&level == grids.data() || nodes_of(level) <= most_search_nodes))
        next = search(level);
      // A warm start may have been too fine for this grid.
      if (next || !warm || last_level_) found = next;
      if (!next && !warm && nodes_of(level) > most_search_nodes && !unusable_) break;
    }
    if (!found) give_up(warm);
    NodalSolution solution = finish(grid, found, start);
    iterate = found;
    return solution;
  }

private:
  /// Null if Newton's method fails.
  Function attempt(const Problem& problem, const Grid& grid, const Expr& start, int steps) {
    if (options_.progress)
      options_.progress(
          fmt::format("Newton's method on {} x {} cells", grid.x.cells(), grid.y.value().cells()));
    const bool own = &problem == &problem_;
    const bool users = last_level_ && own;
    system_.reset();
    try {
      system_.emplace(comm_, problem, users ? options_ : quiet_options_, grid, start,
                      users ? std::optional(options_.petsc_prefix) : std::nullopt);
      last_ = (users ? newton_ : quiet_newton_)
                  .solve(*system_, system_->values(),
                         users ? algebraic_tolerance
                         : own ? coarse_tolerance
                               : search_tolerance,
                         steps);
    } catch (const InputError&) {
      if (!unusable_ || last_level_ != unusable_on_last_) unusable_ = std::current_exception();
      unusable_on_last_ = last_level_;
      return nullptr;
    }
    started_ = true;
    total_ += last_.iterations;
    regular_ = regular_ || !system_->was_singular();
    return last_.converged ? system_->function() : nullptr;
  }

  /// The solution of Poisson's equation with the boundary conditions as they are at u = 1. Null if that
  /// fails.
  Expr poisson(const Grid& grid, double source) const {
    try {
      Problem plain = comm_.made([&] { return frozen_at(problem_, number(1)).problem; });
      plain.equation = {.source = source};
      plain.coordinates = Coordinates::cartesian;
      DiscreteProblem discrete(comm_, plain, quiet_options_, grid);
      if (discrete.solver().system().null_space) return nullptr;
      const NodalSolution solution = discrete.solve(plain).solution;
      std::vector<double> u = comm_.gather(solution.u);
      std::ranges::replace_if(
          u, [](double value) { return std::isnan(value); },
          std::midpoint(solution.report.range.low, solution.report.range.high));
      return leaf(std::make_shared<GridFunction>(grid.x.nodes, grid.y.value().nodes, std::move(u)));
    } catch (const Error&) {
      return nullptr;
    }
  }

  /// Begins with larger conductivities.
  Function by_continuation(const Grid& grid, const Expr& start) {
    Function found;
    const auto solve_at = [&](double s, const Expr& from, int steps) {
      eased_ = problem_;
      Equation& e = eased_.equation;
      for (Field* field : {&e.x.conductivity, &e.y.conductivity, &e.mixed})
        *field = product(std::exp(s), *field);
      const Function next = attempt(s == 0 ? problem_ : eased_, grid, from, steps);
      if (next) found = next;
      return next != nullptr;
    };
    constexpr double most_decades = 9;
    const double reached = ease_and_return(
        most_decades, 4e-3, [&](double s) { return solve_at(s, start, warm_steps); },
        [&](double s) { return solve_at(s, leaf(found), warm_steps); });
    reached_ = std::max(reached_, reached);
    return reached == 1 ? found : nullptr;
  }

  Function search(const Grid& grid) {
    const Expr& guess = problem_.residuals->guesses[0];
    traded_ = guess != nullptr;
    const Expr harmonic = poisson(grid, 0);
    const Expr plain = harmonic ? harmonic : number(1);
    if (Function found = guess ? by_continuation(grid, guess) : nullptr) return found;
    if (Function found = attempt(problem_, grid, plain, cold_steps)) return found;
    if (Function found = by_continuation(grid, plain)) return found;
    // A bulge of about one, for a conductivity that vanishes with u or with its gradient.
    const double side = std::min(grid.x.length(), grid.y.value().length());
    for (const Expr& start :
         {poisson(grid, 10 / (side * side)), number(1), number(0), number(1000), number(-1)}) {
      if (Function found = start && start != plain ? attempt(problem_, grid, start, cold_steps) : nullptr)
        return found;
    }
    return nullptr;
  }

  NodalSolution finish(const Grid& grid, const Function& found, double start) {
    auto [solution, frozen] = system_.value().finish();
    Report& report = solution.report;
    if (options_.convection == Convection::central)
      append(report.warnings, oscillation_warning(system_.value().scheme(), solution));

    const NewtonResult result = last_;
    if (result.error > rounding_ceiling)
      report.warnings.push_back(
          fmt::format("a -snes_ tolerance stopped Newton's method early, at an error of about {:.0e} max|u|",
                      result.error));
    report.newton = {result.iterations, total_, result.residual};
    report.seconds.solve = comm_.max(MPI_Wtime() - start);
    if (options_.estimate.value_or(false)) {
      last_level_ = false;
      bool survives = true;
      estimate_error(frozen, solution, [&](const Grid& other) {
        if (attempt(problem_, other, leaf(found), warm_steps)) return system_.value().finish().first;
        survives = survives && nodes_of(other) < nodes_of(grid);
        throw NotConverged("Newton's method did not converge on another grid");
      });
      spurious_ = !survives;
      if (spurious_) give_up(false);
      if (report.error_estimate)
        *report.error_estimate += result.error * std::max(-report.range.low, report.range.high);
      report.seconds.estimate = comm_.max(MPI_Wtime() - start) - report.seconds.solve;
    }
    system_.reset();
    measure(solution, frozen);
    return std::move(solution);
  }

  [[noreturn]] void give_up(bool warm) const {
    if (warm) throw NotConverged("Newton's method did not converge from the solution before");
    if (unusable_ && (!started_ || (unusable_on_last_ && spurious_))) {
      try {
        std::rethrow_exception(unusable_);
      } catch (const InputError& error) {
        throw InputError(
            fmt::format("{}\nThis is so at every start that was tried; a guess may avoid it", error.what()));
      }
    }
    if (!regular_)
      throw IllPosed(
          "the problem has no solution or infinitely many, since nothing fixes the level of u. Give its "
          "value on a part of the boundary");
    throw NotConverged(no_solution(reached_, spurious_));
  }

  const Comm& comm_;
  const Problem& problem_;
  const Options& options_;
  /// For the solves on the way, which obey no PETSc option.
  Options quiet_options_;
  Newton newton_;
  Newton quiet_newton_;
  Problem eased_;
  std::optional<PlaneSystem> system_;
  NewtonResult last_;
  Index total_ = 0;
  bool last_level_ = false;
  /// How far the attempts got, for the messages.
  std::exception_ptr unusable_;
  bool unusable_on_last_ = false;
  bool started_ = false;
  bool regular_ = false;
  bool spurious_ = false;
  bool traded_ = false;
  double reached_ = 0;
};

}  // namespace

NodalSolution solve_nonlinear_plane(const Comm& comm, const Problem& problem, const Options& options,
                                    Iterate& iterate) {
  if (options.scheme.value_or(Scheme::five_point) != Scheme::five_point ||
      options.neumann == NeumannClosure::first_order)
    throw InputError(
        "a nonlinear problem in 2D takes the scheme five-point, with second-order Neumann conditions");
  Function last = iterate.plane;
  bool traded = false;
  const auto solve = [&](const Options& step) {
    const Grid grid = plane_grid(comm, problem, step, five_point_bytes(problem) + newton_bytes);
    PlaneSolver solver(comm, problem, step);
    NodalSolution result = solver.solve(grid, last);
    traded = traded || solver.traded();
    return result;
  };
  NodalSolution solution = options.tol ? refine_to_tolerance(comm, problem, options, solve) : solve(options);
  if (traded) solution.report.warnings.emplace_back(left_the_guess);
  iterate.plane = last;
  return solution;
}

}  // namespace ellix::detail
