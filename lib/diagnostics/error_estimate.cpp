#include "diagnostics/error_estimate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "assemble/stencil/band.hpp"
#include "diagnostics/rescaled.hpp"
#include "diagnostics/singular_points.hpp"
#include "diagnostics/waves.hpp"
#include "ellix/error.hpp"
#include "problem/formula_field.hpp"
#include "problem/interfaces.hpp"
#include "solution/axis_rules.hpp"

namespace ellix::detail {
namespace {

/// Up to so many nodes, a grid with twice the cells is always tried; up to the second, only to check an
/// alarm.
constexpr double always_refined = 2e4;
constexpr double refined_if_need_be = 3e5;
/// From so many nodes on, the first grids tried have a quarter and an eighth of the cells. They cost 8%
/// together.
constexpr double coarsened_fourfold = 2e5;
/// An estimate from coarser grids above this share of the range is checked on a closer one.
constexpr double doubtful_error = 0.01;
/// The error is the difference from a grid with twice the cells times 4/3 at second order, and times 2 at
/// first.
constexpr double halving_factor = 1.5;
/// The slowest convergence that is allowed for: that at a crack.
constexpr double least_order = 0.5;
/// The share of the domain that is left out round a singular point.
constexpr double singular_reach = 0.05;
/// Errors below this share of max|u| may be the linear solver's.
constexpr double rounding = 1e-8;

Index fewest_cells(const Grid& grid) {
  return std::min(grid.x.cells(), grid.y ? grid.y->cells() : grid.x.cells());
}

/// Breaks that are too close together would keep the cells as they are. A short axis keeps its cells anyway.
Grid coarsened(Grid grid, double ratio) {
  for (Axis* axis : {&grid.x, grid.y ? &*grid.y : nullptr}) {
    if (axis != nullptr &&
        static_cast<double>(axis->breaks.size()) * ratio > static_cast<double>(axis->cells()))
      axis->breaks.clear();
  }
  return rescaled(grid, 1 / ratio);
}

/// The features that lie within a cell or two of the grid, and the thin parts of inclusions.
std::vector<formula::Feature> hidden_features(const Problem& problem, const Grid& grid) {
  const std::vector<Datum> data = varying_data(problem);
  std::vector<formula::Feature> features = find_interfaces(data).gaps;
  // Those steps put sixteen cells into a gap, but two are enough to notice it.
  for (formula::Feature& gap : features) gap.step *= 4;
  for (const Datum& datum : data) {
    const std::vector<formula::Feature> found = narrow_features(expression_of(datum.field), datum.domain);
    features.insert(features.end(), found.begin(), found.end());
  }
  std::erase_if(features, [&](const formula::Feature& feature) {
    const Axis& axis = feature.along == formula::Variable::x ? grid.x : grid.y.value();
    const Index cell = cell_at(axis, feature.position);
    return at(axis.nodes, cell + 1) - at(axis.nodes, cell) < 3 * feature.step;
  });
  return features;
}

/// Halves cells until each is as small as the features near it ask for.
Axis resolving(const Axis& axis, formula::Variable along, std::span<const formula::Feature> features) {
  constexpr double growth = 0.15;
  const double least = 1e-9 * axis.length();
  Axis result{.nodes = {axis.nodes.front()}};
  for (Index cell = 0; cell < axis.cells(); ++cell) {
    for (std::vector<double> ends{at(axis.nodes, cell + 1)}; !ends.empty();) {
      const double width = ends.back() - result.nodes.back();
      const double middle = ends.back() - width / 2;
      const auto asks = [&](const formula::Feature& f) {
        return f.along == along && width > std::max(f.step, least) + growth * std::abs(middle - f.position);
      };
      if (std::ranges::any_of(features, asks)) {
        ends.push_back(middle);
        continue;
      }
      result.faces.push_back(middle);
      result.nodes.push_back(ends.back());
      ends.pop_back();
    }
    if (std::ranges::binary_search(axis.breaks, cell + 1)) result.breaks.push_back(result.cells());
  }
  return result.cells() == axis.cells() ? axis : result;
}

class Estimator {
public:
  Estimator(const Problem& problem, const NodalSolution& solution, const SolveOn& solve_on)
      : solution_(solution), solve_on_(solve_on) {
    const double size = std::max(-solution.report.range.low, solution.report.range.high);
    if (problem.y) singular_ = solution.comm.made([&] { return singular_points(problem, size); });
  }

  [[nodiscard]] Distance from_finer(const Grid& grid) const {
    Distance found = distance(solve_on_(grid), solution_, 1, {singular_, singular_reach});
    found.error *= halving_factor;
    return found;
  }

  /// The error is unknown if the differences do not fall.
  [[nodiscard]] std::pair<Distance, bool> from_coarser(Index ratio) const {
    const auto r = static_cast<double>(ratio);
    const NodalSolution near = solve_on_(coarsened(solution_.grid, r));
    // A stride that does not divide the ratio meets every place between the coarse nodes.
    Distance found = distance(solution_, near, ratio > 2 ? ratio + 1 : 1, {singular_, singular_reach});
    const double beyond = distance(near, solve_on_(coarsened(solution_.grid, 2 * r)), ratio > 2 ? 3 : 1,
                                   {singular_, singular_reach})
                              .error;
    const auto expected = [&](double order) {
      return (std::pow(2 * r, order) - std::pow(r, order)) / (std::pow(r, order) - 1);
    };
    double order = solution_.order;
    while (order > least_order && expected(order) * found.error > beyond) order -= 0.05;
    found.error /= std::pow(r, order) - 1;
    return {found, order > least_order};
  }

private:
  const NodalSolution& solution_;
  const SolveOn& solve_on_;
  std::vector<Point> singular_;
};

std::string place_and_remedy(const Problem& problem, const Grid& grid, const Point& where) {
  constexpr std::array names{"left", "right", "bottom", "top"};
  const std::string place = grid.y ? fmt::format("near ({:.4g}, {:.4g})", where.x, where.y)
                                   : fmt::format("near {} = {:.4g}", problem.axes[0], where.x);
  for (std::size_t side = 0; side < (grid.y ? 4U : 2U); ++side) {
    const Axis& axis = side < 2 ? grid.x : grid.y.value();
    const Index cell = cell_at(axis, side < 2 ? where.x : where.y);
    if ((side % 2 == 0 ? cell : axis.cells() - 1 - cell) > 1) continue;
    return fmt::format(
        "{0}, at the {1} {2}. Use more --cells, or --tol, or grade the mesh there with --set "
        "mesh.{3}.kind=graded --set mesh.{3}.layer={1} "
        "--set mesh.{3}.eps=WIDTH",
        place, names[side], grid.y ? "side" : "end", problem.axes[side / 2]);
  }
  return place + ". Use more --cells, or let --tol choose the mesh";
}

}  // namespace

double share_of_range(const Report& report, double error) {
  return error <= rounding * std::max(-report.range.low, report.range.high)
             ? 0
             : error / (report.range.high - report.range.low);
}

Distance estimate_from_other_grids(const Problem& problem, const NodalSolution& solution,
                                   const SolveOn& solve_on) {
  const Estimator estimator(problem, solution, solve_on);
  const Grid& grid = solution.grid;
  const double nodes =
      static_cast<double>(grid.x.nodes.size()) * static_cast<double>(grid.y ? grid.y->nodes.size() : 1);
  // The coarsest grid must still have twice the cells that the scheme's formulas span.
  const auto admits = [&](Index ratio) { return fewest_cells(grid) >= 4 * ratio * solution.order; };
  std::optional<Distance> estimate;
  bool doubtful = true;
  for (const Index ratio : {4, 2}) {
    if (!doubtful || !admits(ratio) || nodes < (ratio > 2 ? coarsened_fourfold : always_refined)) continue;
    const auto [found, converges] = estimator.from_coarser(ratio);
    const double share = share_of_range(solution.report, found.error);
    estimate = found;
    doubtful = share > doubtful_error || (!converges && share > 0);
  }
  if (!estimate || (doubtful && nodes < refined_if_need_be))
    estimate = estimator.from_finer(rescaled(grid, 2));

  const std::vector<formula::Feature> hidden =
      solution.comm.made([&] { return hidden_features(problem, grid); });
  if (hidden.empty()) return *estimate;
  const Distance missed = estimator.from_finer(
      {resolving(grid.x, formula::Variable::x, hidden),
       grid.y ? std::optional(resolving(*grid.y, formula::Variable::y, hidden)) : std::nullopt});
  return missed.error > estimate->error ? missed : *estimate;
}

void report_estimate(const Problem& problem, const Distance& estimate, NodalSolution& solution) {
  Report& report = solution.report;
  report.error_estimate = estimate.error;
  const double share = share_of_range(report, estimate.error);
  if (share <= plain_error) return;
  const Waves waves = waves_of(problem, solution.grid);
  const std::string size = share < 1 ? fmt::format("{:.2g}% of", 100 * share) : "more than";
  report.warnings.push_back(fmt::format(
      "the mesh is too coarse: the error estimate is {:.2g}, {} the solution's range{}", estimate.error, size,
      waves.many() ? "; " + waves.complaint()
                   : ", and largest " + place_and_remedy(problem, solution.grid, estimate.where)));
}

void estimate_error(const Problem& problem, NodalSolution& solution, const SolveOn& solve_on) {
  try {
    report_estimate(problem, estimate_from_other_grids(problem, solution, solve_on), solution);
  } catch (const Error& failure) {
    solution.report.warnings.push_back(
        std::string("there is no error estimate, since the solve on another mesh failed: ") + failure.what());
  }
}

}  // namespace ellix::detail
