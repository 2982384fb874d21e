// A system in 1D, from the problem to the nodal solution.
#include <fmt/format.h>
#include <cmath>
#include <numbers>

#include "diagnostics/error_estimate.hpp"
#include "ellix/error.hpp"
#include "parallel/memory.hpp"
#include "problem/coordinates.hpp"
#include "solution/measure.hpp"
#include "solution/view_1d.hpp"
#include "study/nonlinear/infinite_interval.hpp"
#include "study/nonlinear/nonlinear.hpp"

namespace ellix::detail {

namespace {

/// A cell is stored at so many Chebyshev intervals, from which interpolation recovers its polynomial.
constexpr int samples_per_cell = stages + 3;
constexpr int first_cells = 8;
/// The adapted solution against which one on the user's mesh is measured.
constexpr double reference_tolerance = 1e-9;

void require_usable(const Problem& problem, const Options& options) {
  if (options.scheme.value_or(Scheme::collocation) != Scheme::collocation ||
      (options.method != Method::automatic && options.method != Method::direct)) {
    throw InputError(
        "a nonlinear problem in 1D, a system, or one on an infinite interval takes the scheme collocation "
        "and the method direct only; leave both out");
  }
  if (!options.tol && std::isinf(problem.x.high - problem.x.low))
    throw InputError("on an infinite interval ellix chooses the mesh; give a tolerance instead of cells");
}

LineSolution adapted(const Ode& ode, const Problem& problem, std::span<const Point> probes, double tolerance,
                     LineWork& work, const LineSolution* nearby) {
  std::optional<LineSolution> found;
  if (std::isinf(problem.x.high - problem.x.low)) {
    found = solve_on_infinite_interval(ode, problem.x, probes, tolerance, work, nearby);
  } else {
    LineSolver solver(ode, make_axis(problem.x, {.cells = first_cells}, "x").nodes, problem.x, tolerance,
                      work);
    if (nearby == nullptr) return solver.search();
    // The interval itself may have changed.
    const Interval old = nearby->spline.mesh.extent();
    const double stretch = (problem.x.high - problem.x.low) / (old.high - old.low);
    std::vector<double> nodes = nearby->spline.mesh.nodes;
    for (double& x : nodes) x = problem.x.low + (x - old.low) * stretch;
    found = solver.resume(nodes, [&](double x, double* values) {
      nearby->spline.at(old.low + (x - problem.x.low) / stretch, values);
    });
  }
  if (!found) throw NotConverged("Newton's method did not converge from the solution before");
  return std::move(*found);
}

/// Each cell as a smooth piece of its own.
Axis sampling_axis(const LineMesh& mesh) {
  Axis axis{.nodes = {mesh.nodes[0]}};
  for (std::size_t c = 0; c < mesh.cells(); ++c) {
    if (c > 0) axis.breaks.push_back(std::ssize(axis.nodes) - 1);
    for (int k = mesh.joints[c] ? samples_per_cell : 1; k <= samples_per_cell; ++k) {
      const double x = std::lerp(mesh.nodes[c], mesh.nodes[c + 1],
                                 (1 - std::cos(std::numbers::pi * k / samples_per_cell)) / 2);
      if (x > axis.nodes.back()) axis.nodes.push_back(x);
    }
  }
  for (std::size_t i = 1; i < axis.nodes.size(); ++i)
    axis.faces.push_back((axis.nodes[i - 1] + axis.nodes[i]) / 2);
  return axis;
}

double integral_of(const Spline& spline, Coordinates coordinates) {
  const std::vector<double> x = spline.mesh.stage_points();
  std::vector<double> values(spline.layout.quantities());
  double sum = 0;
  for (std::size_t p = 0; p < x.size(); ++p) {
    const double h = spline.mesh.width(p / stages);
    evaluate_cell(spline.layout, spline.cell(p / stages), h, Basis::of_stages()[p % stages], values.data());
    sum += h * stage_rule().weights[p % stages] * values[spline.layout.quantity(0, 0)] *
           volume_weight(coordinates, false, formula::Variable::x, x[p]);
  }
  return sum;
}

double flux_out(const Ode& ode, const Spline& spline, Coordinates coordinates, bool high) {
  const LineMesh& mesh = spline.mesh;
  const double x = high ? mesh.nodes.back() : mesh.nodes.front();
  const double weight = volume_weight(coordinates, false, formula::Variable::x, x);
  std::vector<double> values(spline.layout.quantities());
  spline.at(x, values.data());
  double flux = flux_at(ode, x, values);
  // A coefficient that is singular at the end leaves a limit.
  if (!std::isfinite(flux))
    flux = flux_at(ode, x + 1e-6 * (high ? -mesh.width(mesh.cells() - 1) : mesh.width(0)), values);
  return weight == 0 ? 0 : (high ? weight : -weight) * flux;
}

NodalSolution nodal_form(const Comm& comm, const Problem& problem, const Ode& ode, const Spline& spline,
                         Axis axis) {
  const StateLayout& layout = spline.layout;
  const Residuals& system = ode.system();
  NodalSolution solution{.comm = comm,
                         .grid = {std::move(axis)},
                         .order = samples_per_cell - 1,
                         .integral = integral_of(spline, problem.coordinates)};
  std::vector<std::size_t> quantities;
  for (std::size_t j = 0; j < system.unknowns.size(); ++j) {
    std::string name = system.unknowns[j];
    for (std::size_t d = 0; d < std::max<std::size_t>(layout.orders[j], 1); ++d) {
      solution.profiles.push_back({name, static_cast<int>(d)});
      quantities.push_back(layout.quantity(j, d));
      name += (d == 0 ? "_" : "") + problem.axes[0];
    }
  }
  std::vector<double> values(layout.quantities());
  for (const double x : solution.grid.x.nodes) {
    spline.at(x, values.data());
    for (std::size_t k = 0; k < quantities.size(); ++k)
      solution.profiles[k].values.push_back(values[quantities[k]]);
  }
  const auto u = std::make_shared<std::vector<double>>(solution.profiles[0].values);
  solution.u = *u;
  solution.storage = u;
  const auto [least, most] = std::ranges::minmax(*u);
  solution.report = {.cells = {solution.grid.x.cells()},
                     .unknowns = std::ssize(spline.values),
                     .ranks = comm.size(),
                     .scheme = std::string(name(Scheme::collocation)),
                     .solver = {"direct", "preonly", "shell", 1},
                     .range = {least, most},
                     .flux = {flux_out(ode, spline, problem.coordinates, false),
                              flux_out(ode, spline, problem.coordinates, true)}};
  for (std::size_t p = 0; p < system.parameters.size(); ++p)
    solution.report.parameters[system.parameters[p].name] =
        spline.values[layout.first[system.unknowns.size() + p]];
  return solution;
}

/// Collocation on the user's mesh, from the adapted solution, which also measures its error.
NodalSolution on_given_mesh(const Comm& comm, const Problem& problem, const Options& options, const Ode& ode,
                            const LineSolution& reference, LineWork& work) {
  Axis axis = make_axis(problem.x, options.x, "x");
  Spline spline = reference.spline.on(fitted_mesh(ode, axis.nodes, false));
  if (!LineSolver(ode, {problem.x.low, problem.x.high}, problem.x, reference_tolerance, work)
           .converge(spline, reference_tolerance / 100, 30)) {
    throw NotConverged(fmt::format(
        "the problem has a solution, but {} cells are too few to find it; give more, or a tolerance instead",
        axis.cells()));
  }
  NodalSolution solution = nodal_form(comm, problem, ode, spline, std::move(axis));
  std::vector<double> values(spline.layout.quantities());
  Distance distance;
  for (const LineMesh* mesh : {&reference.spline.mesh, &std::as_const(spline).mesh}) {
    for (const double x : mesh->stage_points()) {
      reference.spline.at(x, values.data());
      const double error =
          std::abs(values[spline.layout.quantity(0, 0)] -
                   on_line({solution.grid.x, solution.u, {}, {}, solution.order}, x, Quantity::value));
      if (error > distance.error) distance = {error, {x, 0}};
    }
  }
  distance.error += reference.error * std::max(-solution.report.range.low, solution.report.range.high);
  report_estimate(problem, distance, solution);
  return solution;
}

}  // namespace

NodalSolution solve_system(const Comm& comm, const Problem& problem, const Options& options,
                           std::span<const Point> probes, Iterate& iterate) {
  const double start = MPI_Wtime();
  const Ode ode = comm.made([&] {
    require_usable(problem, options);
    return Ode(problem);
  });
  const auto stride = static_cast<double>(ode.layout.stride());
  if (!options.tol)
    require_memory(comm, 24 * stride * stride * static_cast<double>(cells_of(options.x)),
                   "the collocation equations");
  std::shared_ptr<const LineSolution> found;
  // Every rank solves the whole line, as for a linear problem.
  NodalSolution solution = comm.made([&] {
    for (const Ode::PointLoad& load : ode.loads) {
      if (load.position < problem.x.low || load.position > problem.x.high)
        throw InputError(fmt::format("a point source at {:g} lies outside the domain", load.position));
    }
    LineWork work{
        {PETSC_COMM_SELF, options.petsc_prefix, comm.rank() != 0}, options.progress, options.x.breaks};
    const auto adapt = [&](double tolerance) {
      found = std::make_shared<const LineSolution>(
          adapted(ode, problem, probes, tolerance, work, iterate.line.get()));
    };
    try {
      adapt(options.tol.value_or(reference_tolerance));
    } catch (const NotConverged&) {
      // A rough reference still tells the error of most meshes.
      if (options.tol) throw;
      adapt(std::sqrt(reference_tolerance));
    }
    NodalSolution result =
        options.tol ? nodal_form(comm, problem, ode, found->spline, sampling_axis(found->spline.mesh))
                    : on_given_mesh(comm, problem, options, ode, *found, work);
    Report& report = result.report;
    if (options.tol) report.error_estimate = found->error * std::max(-report.range.low, report.range.high);
    report.newton = {work.last.iterations, work.iterations, work.last.residual};
    append(report.warnings, work.warnings);
    if (options.tol && found->error > *options.tol)
      report.warnings.emplace_back(
          "a -snes_ tolerance stopped Newton's method before the error was below tol");
    return result;
  });
  iterate.line = found;
  solution.report.seconds.solve = comm.max(MPI_Wtime() - start);
  measure(solution, problem);
  return solution;
}

}  // namespace ellix::detail
