#include "study/convergence.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "ellix/error.hpp"
#include "solution/interpolate.hpp"
#include "study/resize_mesh.hpp"
#include "study/solve_once.hpp"

namespace ellix::detail {
namespace {

/// Differences below this part of max|u| are rounding, and show no order.
constexpr double rounding_level = 1e-14;

void require_growing(std::span<const MeshSize> sizes, bool plane) {
  if (sizes.empty()) throw InputError("a convergence study needs a list of cells, such as 8,16,32");
  for (std::size_t i = 1; i < sizes.size(); ++i) {
    const MeshSize& a = sizes[i - 1];
    const MeshSize& b = sizes[i];
    if (plane ? b.x < a.x || b.y < a.y || (b.x == a.x && b.y == a.y) : b.x <= a.x) {
      throw InputError("the cells of a convergence study must increase from each mesh to the next");
    }
  }
}

/// By how much the cells shrink from one mesh to the next: the geometric mean over the axes that change.
double refinement(const Report& coarse, const Report& fine) {
  double product = 1;
  double axes = 0;
  for (std::size_t axis = 0; axis < fine.cells.size(); ++axis) {
    product *= static_cast<double>(fine.cells[axis]) / static_cast<double>(coarse.cells[axis]);
    axes += fine.cells[axis] != coarse.cells[axis] ? 1 : 0;
  }
  return std::pow(product, 1 / axes);
}

/// The largest difference at the coarse nodes. Collective.
double difference(const NodalSolution& coarse, const NodalSolution& fine) {
  std::span<const double> y;
  if (coarse.grid.y) {
    const IndexRange rows = coarse.slabs.of(coarse.comm.rank());
    y = {coarse.grid.y->nodes.data() + rows.begin, static_cast<std::size_t>(rows.size())};
  }
  const std::vector<double> values = resample(fine, coarse.grid.x.nodes, y);
  double most = 0;
  for (std::size_t i = 0; i < values.size(); ++i) most = std::max(most, std::abs(values[i] - coarse.u[i]));
  return coarse.comm.max(most);
}

/// The order p at which errors C h^p give these two successive differences, for any two refinements.
double order_from_differences(double first, double second, double first_refinement,
                              double second_refinement) {
  const auto ratio = [&](double p) {
    return std::expm1(p * std::log(first_refinement)) / -std::expm1(-p * std::log(second_refinement));
  };
  Interval bounds{-20, 41};
  for (int step = 0; step < 60; ++step) {
    const double p = (bounds.low + bounds.high) / 2;
    (ratio(p) < first / second ? bounds.low : bounds.high) = p;
  }
  return bounds.high;
}

/// Fills the last row's order and estimate. `changes[i]` is the difference between the rows i and i + 1.
void assess(std::vector<Report>& rows, const std::vector<double>& changes, int scheme_order) {
  Report& row = rows.back();
  const Report& previous = rows[rows.size() - 2];
  const double step = refinement(previous, row);
  const double rounding = rounding_level * std::max(-row.range.low, row.range.high);

  std::optional<double> observed;
  if (changes.size() > 1 && changes.back() > rounding && changes[changes.size() - 2] > rounding) {
    observed = order_from_differences(changes[changes.size() - 2], changes.back(),
                                      refinement(rows[rows.size() - 3], previous), step);
  }
  if (!row.error || !previous.error) {
    row.order = observed;
  } else if (row.error->max > 0 && previous.error->max > 0) {
    row.order = std::log(previous.error->max / row.error->max) / std::log(step);
  }

  // Richardson's estimate, with the observed order wherever that is lower than the scheme's.
  constexpr double least_order = 0.25;
  const double order = std::clamp<double>(observed.value_or(scheme_order), least_order, scheme_order);
  row.error_estimate =
      std::max(changes.back() / (std::pow(step, order) - 1), std::min(changes.back(), rounding));
  if (observed && *observed < least_order && changes.back() > 1e5 * rounding) {
    row.warnings.emplace_back(
        "successive solutions are not converging yet, so the error estimate is unreliable");
  }
}

}  // namespace

ConvergenceStudy study_convergence(const Comm& comm, const Problem& problem, const Options& options,
                                   std::span<const MeshSize> sizes, std::span<const Point> probes) {
  if (options.tol)
    throw InputError("a convergence study takes its meshes from the list of cells, so it cannot have a tol");
  require_growing(sizes, problem.y.has_value());

  std::vector<Report> rows;
  std::vector<double> changes;
  std::optional<NodalSolution> last;
  for (const MeshSize& size : sizes) {
    if (options.progress) options.progress(fmt::format("mesh {} of {}", rows.size() + 1, sizes.size()));
    Options step = options;
    step.x = resized(options.x, problem.x, size.x);
    if (problem.y) step.y = resized(options.y, *problem.y, size.y);
    Iterate none;
    NodalSolution solution = solve_once(comm, problem, step, probes, none);
    solution.report.error_estimate.reset();

    Report& row = rows.emplace_back(solution.report);

    if (last) {
      changes.push_back(difference(*last, solution));
      assess(rows, changes, solution.order);
      // With shapes the order scatters by a few tenths from mesh to mesh.
      constexpr double reduced_order = 1.5;
      if (solution.cuts && rows.size() == sizes.size() && row.order.value_or(2) < reduced_order)
        row.warnings.emplace_back(
            "the order is below two, as it is where a shape has a corner, or a plate ends");
    }
    last = std::move(solution);
  }
  last->report = rows.back();
  return {std::move(rows), std::move(*last)};
}

}  // namespace ellix::detail
