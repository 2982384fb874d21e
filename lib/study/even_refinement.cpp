#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"
#include "study/resize_mesh.hpp"
#include "study/tolerance.hpp"

namespace ellix::detail {
namespace {

constexpr double most_nodes = 2e7;
/// Each mesh has between these many times the cells of the last on each axis, and aims a little beyond the
/// goal.
constexpr Interval growths{1.3, 4};
constexpr double overshoot = 1.15;
/// On so many nodes the observed order is trusted; one below the second is blamed on a corner.
constexpr double asymptotic_nodes = 2e5;
constexpr double reduced_order = 1.6;

}  // namespace

NodalSolution refine_to_tolerance(const Comm& comm, const Problem& problem, const Options& options,
                                  const std::function<NodalSolution(const Options&)>& solve) {
  const double start = MPI_Wtime();
  const double tolerance = options.tol.value();
  Options step = options;
  step.estimate = true;
  std::optional<std::pair<double, double>> first;
  for (double factor = 1;;) {
    // Multiples of eight share nodes with the meshes of the estimate.
    const auto cells = [&](const Mesh& mesh) {
      return 8 * static_cast<Index>(std::ceil(factor * static_cast<double>(cells_of(mesh)) / 8));
    };
    step.x = resized(options.x, problem.x, cells(options.x));
    if (problem.y) step.y = resized(options.y, *problem.y, cells(options.y));
    NodalSolution solution = solve(step);
    Report& report = solution.report;
    const double error =
        report.error_estimate.value_or(HUGE_VAL) / std::max({-report.range.low, report.range.high, 1e-280});
    if (!first && error < 1) first = {factor, error};
    const double observed = first && factor > 2 * first->first
                                ? std::log(first->second / error) / std::log(factor / first->first)
                                : solution.order;
    const std::string corner =
        observed < reduced_order
            ? fmt::format(
                  "the error falls only with order {:.1f}, as it does at a corner or the end of a plate",
                  observed)
            : "";
    if (error <= tolerance) {
      if (!corner.empty()) report.warnings.push_back(corner);
      report.seconds = {.assemble = report.seconds.assemble,
                        .solve = comm.max(MPI_Wtime() - start) - report.seconds.assemble};
      return solution;
    }
    const double wanted =
        overshoot * std::pow(error / tolerance, 1 / std::clamp<double>(observed, 0.5, solution.order));
    const double growth = std::clamp(wanted, growths.low, growths.high);
    const auto nodes = static_cast<double>(report.unknowns);
    if (nodes * std::pow(nodes > asymptotic_nodes ? wanted : growth, problem.y ? 2 : 1) > most_nodes) {
      throw NotConverged(fmt::format(
          "the tolerance {:g} was not reached; the best estimate is {:.1e} max|u|, on {} unknowns, and it "
          "would take more than {:.0e}{}{}",
          tolerance, error, report.unknowns, most_nodes, corner.empty() ? "" : ", since ", corner));
    }
    factor *= growth;
  }
}

}  // namespace ellix::detail
