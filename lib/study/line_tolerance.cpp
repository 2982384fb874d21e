// A tolerance in 1D. The adaptive solver gives the answer; or, where the user names a scheme or a kind of mesh,
// the yardstick by which the cells are increased.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "assemble/line/landmarks.hpp"
#include "ellix/error.hpp"
#include "parallel/memory.hpp"
#include "problem/field_source.hpp"
#include "solution/interpolate.hpp"
#include "solve/line/adaptive.hpp"
#include "solve/line/line_solver.hpp"
#include "solve/line/posedness.hpp"
#include "solve/line/scheme_choice.hpp"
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
constexpr Index most_cells = Index{1} << 23;
constexpr Index most_bcd6_cells = Index{1} << 16;

[[noreturn]] void give_up(double tolerance, double reached, std::string_view reason) {
  const std::string state = reached < 1 ? fmt::format("the estimated error is {:.1e} of max|u|", reached)
                                        : "no digit of the solution can be trusted";
  throw NotConverged(fmt::format("the tolerance {:g} was not reached: {}, and {}", tolerance, state, reason));
}

/// Collective.
AdaptiveSolution adapt(const Comm& comm, const LineOperator& op, const LineData& data, AdaptiveLimits limits) {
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
std::vector<std::string> judge(const AdaptiveSolution& solution, const LineOperator& op, const LineData& data,
                               const Options& options) {
  const double tolerance = *options.tol;
  std::vector<std::string> warnings;
  const std::optional<std::string> near_resonance = judge_resonance(solution.resonance_distance);
  if (near_resonance) warnings.push_back(*near_resonance);
  if (op.floating() && !solution.u.pieces.empty()) {
    const double allowance = std::clamp(tolerance, 1e-12, 1e-4) * typical_source(op, data) + 4 * solution.shift_error;
    if (auto warning = judge_balance(op, solution.shift, allowance, options.balance)) warnings.push_back(*warning);
  }
  if (!(solution.error <= tolerance * solution.size)) {
    give_up(tolerance, solution.error / solution.size, solution.reason() + (near_resonance ? "; " + *near_resonance : ""));
  }
  return warnings;
}

NodalSolution nodal_form(const Comm& comm, const LineOperator& op, const LineData& data, AdaptiveSolution adaptive) {
  Axis axis{.nodes = std::move(adaptive.nodes)};
  for (std::size_t i = 1; i < axis.nodes.size(); ++i) axis.faces.push_back((axis.nodes[i - 1] + axis.nodes[i]) / 2);
  constexpr Index cells = AdaptiveSolution::segment_cells;
  for (Index joint = cells; joint < axis.cells(); joint += cells) axis.breaks.push_back(joint);

  std::vector<double>& u = adaptive.values;
  if (op.periodic()) u.back() = u.front();
  for (std::size_t side = 0; side < 2 && !op.periodic(); ++side) {
    if (op.ends()[side].dirichlet()) (side == 0 ? u.front() : u.back()) = data.g[side] / op.ends()[side].a;
  }
  // Interpolation takes order + 2 nodes, which are then just those of a segment.
  NodalSolution solution = line_solution(comm, std::move(axis), {std::move(u)}, cells - 1);
  solution.report.unknowns = adaptive.unknowns;
  solution.report.scheme = name(Scheme::collocation);
  solution.report.solver = adaptive.solver;
  solution.report.error_estimate = adaptive.error;
  return solution;
}

/// The largest difference from the reference: at the nodes of both, and within every cell.
double distance(const NodalSolution& solution, const AdaptiveSolution& reference) {
  const std::vector<double>& nodes = solution.grid.x.nodes;
  double most = 0;
  const auto compare = [&](std::span<const double> x, std::span<const double> values) {
    const std::vector<double> wanted = reference.u.at(x);
    for (std::size_t i = 0; i < x.size(); ++i) most = std::max(most, std::abs(values[i] - wanted[i]));
  };
  compare(nodes, solution.u);
  for (const std::vector<double>* x : {&solution.grid.x.faces, &reference.nodes}) compare(*x, resample(solution, *x, {}));
  return most;
}

/// Solves with the user's scheme or kind of mesh, on more and more cells.
class Refiner {
public:
  Refiner(const Problem& problem, Options options, const LineOperator& op, const AdaptiveSolution& reference)
      : problem_(problem), options_(std::move(options)), reference_(reference) {
    const bool only_second_order =
        options_.convection == Convection::fitted || options_.neumann == NeumannClosure::first_order;
    if (options_.method == Method::sweeps) options_.scheme = Scheme::bcd6;
    if (!options_.scheme) options_.scheme = only_second_order ? Scheme::fve : Scheme::collocation;
    const LineScheme& scheme = line_scheme(*options_.scheme);
    Mesh& mesh = options_.x;
    may_give_way_ = scheme.scheme == Scheme::bcd6 && !mesh.kind && options_.method != Method::sweeps;
    order_ = scheme.order;

    if (!scheme.delicate && !mesh.kind) {
      mesh.kind = Mesh::Kind::nodes;
      mesh.nodes = reference.u.joints;
      mesh.breaks.clear();
    } else if (mesh.kind != Mesh::Kind::nodes) {
      mesh.breaks.insert(mesh.breaks.end(), op.breaks().begin(), op.breaks().end());
      const std::vector<double> in_source = breaks_of(std::span(&problem.equation.source, 1), op.interval());
      if (problem.equation.source.source().may_jump()) mesh.breaks.insert(mesh.breaks.end(), in_source.begin(), in_source.end());
      may_give_way_ = may_give_way_ && roughness_of(op, problem.equation.source).empty();
      hopeless_ = scheme.scheme == Scheme::bcd6 && !mesh.kind && !may_give_way_ && options_.method != Method::sweeps;
    }
    cells_ = mesh.kind == Mesh::Kind::nodes ? std::ssize(mesh.nodes) - 1 : 32 + 2 * std::ssize(mesh.breaks);
  }

  /// Returns nothing if bcd6 should give way to the adaptive solution. Collective.
  [[nodiscard]] std::optional<NodalSolution> run(const Comm& comm) {
    const double tolerance = *options_.tol;
    double best = HUGE_VAL;
    while (!hopeless_) {
      Options step = options_;
      step.x = resized(options_.x, problem_.x, cells_);
      NodalSolution solution = prepare_line_unreviewed(comm, problem_, step)->solve(problem_);
      const double error = comm.max(distance(solution, reference_)) + reference_.error;
      solution.report.error_estimate = error;
      if (error <= tolerance * reference_.size) return solution;

      best = std::min(best, error / reference_.size);
      const double wanted = 1.1 * std::pow(error / (tolerance * reference_.size), 1.0 / order_);
      const Index limit = may_give_way_ ? most_bcd6_cells : most_cells;
      const Index growth = std::min(wanted > 4 ? Index{8} : wanted > 2 ? 4 : 2, limit / cells_);
      cells_ *= growth;
      if (growth >= 2 && memory_suffices(comm, static_cast<double>(cells_) * line_scheme(Scheme::bcd6).bytes)) continue;
      if (may_give_way_) break;
      give_up(tolerance, best,
              fmt::format("more than {} cells of {} would pass the limit on size and memory; without a scheme and a "
                          "kind of mesh, ellix chooses ones that reach it",
                          solution.report.cells[0], solution.report.scheme));
    }
    return std::nullopt;
  }

private:
  const Problem& problem_;
  Options options_;
  const AdaptiveSolution& reference_;
  int order_ = 2;
  Index cells_ = 0;
  bool may_give_way_ = false;
  bool hopeless_ = false;
};

}  // namespace

NodalSolution solve_line_to_tolerance(const Comm& comm, const Problem& problem, const Options& options) {
  const double start = MPI_Wtime();
  const QuietPetsc quiet;
  if (!(*options.tol > 0 && *options.tol < 1)) {
    throw InputError(fmt::format("tol must be between 0 and 1, but it is {}", *options.tol));
  }
  require_line_options(options);
  std::optional<LineOperator> op;
  LineData data;
  comm.together([&] { data = op.emplace(problem).data(problem); });
  const double prepared = MPI_Wtime();

  const bool constrained = options.scheme.value_or(Scheme::collocation) != Scheme::collocation || options.x.kind ||
                           options.method == Method::sweeps;
  // As a yardstick it must be better than what it measures, and leaves the PETSc options to that.
  const AdaptiveSolution adaptive =
      adapt(comm, *op, data,
            {.tolerance = *options.tol / (constrained ? 10 : 1),
             .petsc_prefix = constrained ? std::nullopt : std::optional(options.petsc_prefix),
             .progress = options.progress});
  std::vector<std::string> warnings;
  comm.together([&] { warnings = judge(adaptive, *op, data, options); });

  std::optional<NodalSolution> solution;
  if (constrained) solution = Refiner(problem, options, *op, adaptive).run(comm);
  if (constrained && !solution) {
    warnings.emplace_back(
        "bcd6 needs smooth data and a uniform mesh, on which it does not reach the tolerance here, so the scheme "
        "collocation was used on an adapted mesh");
  }
  if (!solution) solution = nodal_form(comm, *op, data, adaptive);

  Report& report = solution->report;
  report.warnings.insert(report.warnings.end(), warnings.begin(), warnings.end());
  std::array seconds{prepared - start, MPI_Wtime() - prepared};
  comm.max(seconds);
  report.seconds = {.assemble = seconds[0], .solve = seconds[1]};
  return std::move(*solution);
}

}  // namespace ellix::detail
