// A tolerance in 1D. The adaptive solver gives the answer; or, where the user names a scheme or a kind of
// mesh, the yardstick by which the cells are increased.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "diagnostics/compatibility.hpp"
#include "diagnostics/resolution_1d.hpp"
#include "diagnostics/resonance.hpp"
#include "diagnostics/singular_ends.hpp"
#include "ellix/error.hpp"
#include "parallel/memory.hpp"
#include "problem/field_source.hpp"
#include "problem/singular_ends.hpp"
#include "solution/interpolate.hpp"
#include "solve/1d/adaptive.hpp"
#include "solve/1d/discretisation.hpp"
#include "solve/1d/scheme_choice.hpp"
#include "study/resize_mesh.hpp"
#include "study/tolerance.hpp"

namespace ellix::detail {
namespace {

using Stop = AdaptiveSolution::Stop;

/// The first limit on segments fits any machine. The second is tried where that is too few, if memory allows.
constexpr std::size_t few_segments = 2000;
constexpr std::size_t many_segments = 200'000;
constexpr double bytes_per_segment = 16'000;
/// The most cells for a scheme of the user's choice; bcd6 gives way to collocation sooner.
constexpr Index most_cells = Index{1} << 22;
constexpr Index most_bcd6_cells = Index{1} << 16;

[[noreturn]] void give_up(double tolerance, double reached, std::string_view reason) {
  const std::string state = reached < 1 ? fmt::format("the estimated error is {:.1e} of max|u|", reached)
                                        : "no digit of the solution can be trusted";
  throw NotConverged(fmt::format("the tolerance {:g} was not reached: {}, and {}", tolerance, state, reason));
}

/// Collective.
AdaptiveSolution adapt(const Comm& comm, const Operator1D& op, const Data1D& data, AdaptiveLimits limits) {
  AdaptiveSolution solution;
  limits.most_segments = few_segments;
  comm.together([&] { solution = solve_adaptively(op, data, limits); });
  if (!comm.any(solution.stop == Stop::size)) return solution;
  for (limits.most_segments = many_segments; limits.most_segments > few_segments; limits.most_segments /= 2) {
    if (!memory_suffices(comm, static_cast<double>(limits.most_segments) * bytes_per_segment)) continue;
    comm.together([&] { solution = solve_adaptively(op, data, limits); });
    break;
  }
  return solution;
}

/// Returns the warnings.
/// @throws IllPosed, NotConverged
std::vector<std::string> judge(const AdaptiveSolution& solution, const Operator1D& op, const Data1D& data,
                               const Problem& problem, const Options& options) {
  const double tolerance = *options.tol;
  std::vector<std::string> warnings;
  const std::optional<std::string> resonance =
      judge_resonance({solution.resonance_distance.value_or(HUGE_VAL)});
  append(warnings, resonance);
  append(warnings, check_regular_sides(problem));
  require_attainable_conditions(problem, op, data, solution);
  if (op.has_null_space() && !solution.u.pieces.empty()) {
    const double allowance =
        std::clamp(tolerance, 1e-12, 1e-4) * typical_source(op, data) + 4 * solution.shift_error;
    append(warnings, judge_compatibility({solution.shift, allowance}, problem, options));
  }
  if (!(solution.error <= tolerance * solution.size)) {
    give_up(tolerance, solution.error / solution.size,
            solution.reason() + (resonance ? "; " + *resonance : ""));
  }
  return warnings;
}

NodalSolution nodal_form(const Comm& comm, const Problem& problem, const Operator1D& op, const Data1D& data,
                         AdaptiveSolution adaptive) {
  Axis axis{.nodes = std::move(adaptive.nodes)};
  for (std::size_t i = 1; i < axis.nodes.size(); ++i)
    axis.faces.push_back((axis.nodes[i - 1] + axis.nodes[i]) / 2);
  constexpr Index cells = AdaptiveSolution::segment_cells;
  for (Index breakpoint = cells; breakpoint < axis.cells(); breakpoint += cells)
    axis.breaks.push_back(breakpoint);

  std::vector<double>& u = adaptive.values;
  if (op.periodic()) u.back() = u.front();
  for (std::size_t side = 0; side < 2 && !op.periodic(); ++side) {
    if (op.ends()[side].dirichlet()) (side == 0 ? u.front() : u.back()) = data.g[side] / op.ends()[side].a;
  }
  // Interpolation takes order + 2 nodes, which are then just those of a segment.
  NodalSolution solution = solution_1d(comm, op, problem.coordinates, std::move(axis),
                                       {.u = std::move(u), .flux = adaptive.flux}, cells - 1);
  solution.report.unknowns = adaptive.unknowns;
  solution.report.scheme = name(Scheme::collocation);
  solution.report.solver = adaptive.solver;
  solution.report.error_estimate = adaptive.error;
  return solution;
}

/// Completes the options with the scheme or the mesh that the user left open, and the first number of cells.
Options first_attempt(Options options, const Operator1D& op, const Field& source,
                      const AdaptiveSolution& reference) {
  const bool low_order =
      options.convection == Convection::fitted || options.neumann == NeumannClosure::first_order;
  if (options.method == Method::sweeps) options.scheme = Scheme::bcd6;
  if (!options.scheme) options.scheme = low_order ? Scheme::fve : Scheme::collocation;
  Mesh& mesh = options.x;
  if (!mesh.kind && !scheme_1d(*options.scheme).needs_smooth_data) {
    mesh = {.kind = Mesh::Kind::nodes, .nodes = reference.u.breakpoints};
  } else if (mesh.kind != Mesh::Kind::nodes) {
    const std::vector<double> breaks = source.source().may_jump() ? op.breaks_with(source) : op.breaks();
    mesh.breaks.insert(mesh.breaks.end(), breaks.begin(), breaks.end());
  }
  mesh.cells = mesh.kind == Mesh::Kind::nodes ? std::ssize(mesh.nodes) - 1 : 32 + 2 * std::ssize(mesh.breaks);
  return options;
}

/// Solves on more and more cells, until the solution is close enough to the reference or `limit` is reached.
/// The report's estimate says which. Collective.
NodalSolution refine_toward(const Comm& comm, const Problem& problem, const Options& options,
                            const AdaptiveSolution& reference, Index limit) {
  const Scheme1D& scheme = scheme_1d(*options.scheme);
  for (Index cells = options.x.cells;;) {
    Options step = options;
    step.x = resized(options.x, problem.x, cells);
    NodalSolution solution = DiscreteProblem(comm, problem, step).solve(problem).solution;
    const double error = comm.max(distance(solution, reference).error) + reference.error;
    solution.report.error_estimate = error;
    if (error <= *options.tol * reference.size) return solution;

    // Whole multiples keep the listed nodes, and the breaks, where they are.
    const double wanted = 1.1 * std::pow(error / (*options.tol * reference.size), 1.0 / scheme.order);
    const Index growth = std::min(static_cast<Index>(std::ceil(std::min(wanted, 8.0))), limit / cells);
    cells *= growth;
    if (growth < 2 || !memory_suffices(comm, static_cast<double>(cells) * scheme.bytes)) return solution;
  }
}

/// With the user's scheme or kind of mesh. Nothing if that is bcd6 alone, and no uniform mesh will do.
/// Collective.
std::optional<NodalSolution> solve_as_asked(const Comm& comm, const Problem& problem, const Options& options,
                                            const Operator1D& op, const AdaptiveSolution& reference) {
  const bool may_give_way =
      options.scheme == Scheme::bcd6 && !options.x.kind && options.method != Method::sweeps;
  bool rough = false;
  Options first;
  comm.together([&] {
    rough = may_give_way && !roughness_of(op, problem.equation.source).empty();
    first = first_attempt(options, op, problem.equation.source, reference);
  });
  if (rough) return std::nullopt;

  NodalSolution solution =
      refine_toward(comm, problem, first, reference, may_give_way ? most_bcd6_cells : most_cells);
  const Report& report = solution.report;
  if (*report.error_estimate <= *options.tol * reference.size) return solution;
  if (may_give_way) return std::nullopt;
  give_up(*options.tol, *report.error_estimate / reference.size,
          fmt::format("more than {} cells of {} would pass the limit on size and memory; without a scheme "
                      "and a kind of mesh, ellix chooses ones that reach it",
                      report.cells[0], report.scheme));
}

}  // namespace

NodalSolution solve_1d_to_tolerance(const Comm& comm, const Problem& problem, const Options& options) {
  const double start = MPI_Wtime();
  const QuietPetsc quiet;
  require_1d_options(options);
  std::optional<Operator1D> op;
  Data1D data;
  comm.together([&] {
    // A mesh of the breaks alone checks them.
    static_cast<void>(
        make_axis(problem.x, {.cells = std::ssize(options.x.breaks) + 1, .breaks = options.x.breaks}, "x"));
    data = op.emplace(with_finite_conductivity(problem)).data(problem);
  });
  const double prepared = MPI_Wtime();

  const bool constrained = options.scheme.value_or(Scheme::collocation) != Scheme::collocation ||
                           options.x.kind || options.method == Method::sweeps;
  // As a yardstick it must be better than what it measures, and leaves the PETSc options to that.
  const AdaptiveSolution adaptive =
      adapt(comm, *op, data,
            {.tolerance = *options.tol / (constrained ? 10 : 1),
             .breakpoints = options.x.breaks,
             .petsc_prefix = constrained ? std::nullopt : std::optional(options.petsc_prefix),
             .progress = options.progress});
  std::vector<std::string> warnings;
  comm.together([&] { warnings = judge(adaptive, *op, data, problem, options); });

  std::optional<NodalSolution> solution;
  if (constrained) solution = solve_as_asked(comm, problem, options, *op, adaptive);
  if (constrained && !solution) {
    warnings.emplace_back(
        "bcd6 needs smooth data and a uniform mesh, on which it does not reach the tolerance here, so the "
        "scheme collocation was used on an adapted mesh");
  }
  if (!solution) solution = nodal_form(comm, problem, *op, data, adaptive);

  Report& report = solution->report;
  append(report.warnings, warnings);
  std::array seconds{prepared - start, MPI_Wtime() - prepared};
  comm.max(seconds);
  report.seconds = {.assemble = seconds[0], .solve = seconds[1]};
  return std::move(*solution);
}

}  // namespace ellix::detail
