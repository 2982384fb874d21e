#include "diagnostics/checked_solver.hpp"

#include <fmt/format.h>

#include "diagnostics/compatibility.hpp"
#include "diagnostics/error_estimate.hpp"
#include "diagnostics/oscillation.hpp"
#include "diagnostics/resolution_1d.hpp"
#include "diagnostics/resonance.hpp"
#include "diagnostics/singular_ends.hpp"
#include "ellix/error.hpp"
#include "solve/linear/log.hpp"

namespace ellix::detail {
namespace {

/// Where a flow runs away from a region, or from a side with no Dirichlet data, only exponentially small
/// terms fix u there, and any value leaves a tiny residual. Second-order rows keep those terms, but wide
/// differences lose them. The test is to solve for a known solution.
void require_determined(DiscreteProblem& discrete) {
  // exp(-15) is about the error that a solve may put down to rounding.
  constexpr double harmless_peclet = 15;
  constexpr double target = 1e-4;
  constexpr double most_error = 1e-2;
  const Discretisation& scheme = discrete.discretisation();
  if (scheme.five_point() == nullptr || scheme.order == 2) return;
  const auto peclet = [&](Direction along) {
    return scheme.five_point()->steepness(along).peclet *
           static_cast<double>(scheme.five_point()->plane().along(along).axis.cells());
  };
  if (peclet(Direction::x) + peclet(Direction::y) < harmless_peclet) return;

  // A constant shows it best; a singular problem, which cannot fix one, gets a ramp.
  const LinearSystem& system = discrete.solver().system();
  const Stencil& stencil = scheme.five_point()->stencil();
  const std::array vectors{system.new_values(), system.new_values(), system.new_values()};
  const auto& [known, b, x] = vectors;
  for (Index n = 0; n < known.size(); ++n) {
    const Index row = stencil.rows().begin + n / stencil.columns;
    known[n] = system.null_space ? static_cast<double>(n % stencil.columns + row) /
                                       static_cast<double>(stencil.columns + stencil.slabs.rows())
                                 : 1;
  }
  system.residual(nullptr, known.data(), b.data());
  if (discrete.solver().solve(b.data(), x.data(), {.target = target}).at_users_tolerance) return;
  std::array extremes{-HUGE_VAL, -HUGE_VAL};
  for (Index n = 0; n < known.size(); ++n)
    extremes = {std::max(extremes[0], x[n] - known[n]), std::max(extremes[1], known[n] - x[n])};
  scheme.comm.max(extremes);
  if (!((system.null_space ? extremes[0] + extremes[1] : std::max(extremes[0], extremes[1])) < most_error)) {
    throw NotConverged(
        "the flow leads away from a part of the domain, where only exponentially small terms fix u, so the "
        "system is too ill-conditioned to solve. Give u on the inflow side, or add a reaction term");
  }
}

std::optional<std::string> algebraic_warning(const LinearResult& linear) {
  if (linear.error <= algebraic_tolerance) return std::nullopt;
  return fmt::format(
      fmt::runtime(
          linear.at_users_tolerance
              ? "-ksp_rtol or -ksp_atol stopped the linear solver early, at an error of about {:.0e} max|u|"
              : "the system is ill-conditioned: rounding leaves an error of about {:.0e} max|u|"),
      linear.error);
}

}  // namespace

std::vector<std::string> check_operator(DiscreteProblem& discrete, const Problem& problem) {
  std::vector<std::string> warnings;
  append(warnings, check_resonance(discrete, problem));
  require_determined(discrete);
  const Discretisation& scheme = discrete.discretisation();
  scheme.comm.together([&] {
    append(warnings, check_regular_sides(problem));
    const Operator1D* op = scheme.operator_1d();
    if (op == nullptr || !has_doubtful_condition(problem, *op)) return;
    const Data1D data = op->data(problem);
    require_attainable_conditions(problem, *op, data,
                                  adapt_beside(*op, data, scheme.grid.x, algebraic_tolerance));
  });
  return warnings;
}

CheckedSolver::CheckedSolver(const Comm& comm, const Problem& problem, const Options& options)
    : discrete_(comm, problem, options) {
  const LogStage stage("ellix diagnostics", &seconds_);
  warnings_ = check_operator(discrete_, problem);
}

NodalSolution CheckedSolver::solve(const Problem& problem) {
  Solved solved = discrete_.solve(problem);
  NodalSolution& solution = solved.solution;
  std::vector<std::string>& warnings = solution.report.warnings;
  const Discretisation& scheme = discrete_.discretisation();
  {
    const LogStage stage("ellix diagnostics", &seconds_);
    append(warnings, warnings_);
    append(warnings, check_compatibility(discrete_, problem, solved.linear.imbalance));
    append(warnings, algebraic_warning(solved.linear));
    if (problem.y && discrete_.options().convection == Convection::central)
      append(warnings, oscillation_warning(*scheme.five_point(), solution));
  }
  solution.report.seconds.solve += scheme.comm.max(std::exchange(seconds_, 0));
  if (discrete_.options().estimate.value_or(std::exchange(first_, false) && !problem.y))
    estimate(problem, solution);
  return std::move(solution);
}

void CheckedSolver::estimate(const Problem& problem, NodalSolution& solution) {
  const Discretisation& scheme = discrete_.discretisation();
  Options options = discrete_.options();
  options.scheme = scheme.scheme;
  if (options.progress) options.progress("estimating the error");
  double seconds = 0;
  {
    const LogStage stage("ellix estimate", &seconds);
    const Operator1D* op = scheme.operator_1d();
    if (op == nullptr || !scheme.comm.made([&] { return estimate_from_reference(problem, *op, solution); }))
      estimate_error(problem, solution, [&](const Grid& grid) {
        return DiscreteProblem(scheme.comm, problem, options, grid).solve(problem).solution;
      });
  }
  solution.report.seconds.estimate = scheme.comm.max(seconds);
}

}  // namespace ellix::detail
